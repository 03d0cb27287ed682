// A field is secret where another field of its object names a secret: `{ field: "password", to }`.
// The less the keys say about their roles, the more the name and the value have to say.
import { ownValue } from "../../core/values.ts";
import { isList } from "./kinds.ts";
import type { Redaction } from "./redaction.ts";
import { wordsOf } from "./secret-names.ts";

/** How many fields of one object are compared. */
export const maxSiblings = 100;

const nameKey =
  /(?:name|key|field|path|property|param(?:eter)?|attribute|column|setting|^k|^loc)$/i;
/** Under these, "password" is the kind of an event or of a sign-in. */
const kindKey =
  /(?:type|kind|method|event|action|code|error|status|reason|provider|strategy|scope|template|topic|category|message|table|route|url|(?:cookie|header)name)$/i;
const valueKey = /val(?:ue)?s?$|^v$/i;
const changeKey =
  /^(?:old|new|from|to|before|after|prev(?:ious)?|next|current|was|now|[lr]hs|data|content|text|input|default|actual|expected|received)$/i;
/** These say when, where and by whom. */
const detailKey = /(?:^|_|[a-z](?=[A-Z]))(?:[iI]d|[aA]t|[bB]y|[iI]p|[uU]ser|[hH]ost|[vV]ersion)$/;
/** Each is also a grade, a module, a product or a unit. */
const everydayWord = /^(?:pass|pin|auth|authentication|cookies?|tokens?|secret|bearer|jwt|otp)$/i;
/** Words, a sentence, a number, a date, a mail address or a path. */
const ordinaryText = /^[A-Z]?[a-z_-]*$|^[A-Z_]+$|\s|^[\d.:TZ+-]+$|^[\w.+-]+@[\w-]+\.[\w.]+$|^\//;

type Properties = readonly ({ readonly value?: unknown } | undefined)[];

/** The keys whose values are secret because a sibling names them so. */
export function namedBySibling(
  keys: readonly string[],
  properties: Properties,
  redaction: Redaction,
): Set<string> | undefined {
  let secret: Set<string> | undefined;
  for (let index = 0; keys.length > 1 && index < keys.length; index++) {
    const key = keys[index]!;
    const name = nameIn(key, properties[index]?.value);
    if (typeof name !== "string" || !redaction.isNamedBy(name)) continue;
    // Under these keys it is a value that happens to read like a name.
    if (valueKey.test(key) || changeKey.test(key) || redaction.masksKey(key)) continue;
    for (const each of keysNamedBy(key, name, keys, properties, redaction)) {
      (secret ??= new Set()).add(each);
    }
  }
  return secret;
}

/** A path may be a list, as in a diff or a schema's issue. */
function nameIn(key: string, value: unknown): unknown {
  const isPath = typeof value === "object" && (key === "path" || key === "loc") && isList(value);
  return isPath ? ownValue(value, value.length - 1) : value;
}

function keysNamedBy(
  key: string,
  name: string,
  keys: readonly string[],
  properties: Properties,
  redaction: Redaction,
): string[] {
  const values = keys.filter((each) => valueKey.test(each));
  const isNameKey = nameKey.test(key);
  if (!endsInSecret(name, redaction)) return isNameKey ? values : [];
  if (!isNameKey && everydayWord.test(name) && !/^(?:token|secret)$/i.test(name)) return [];
  if (kindKey.test(key)) return values;

  const named = values.concat(keys.filter((each) => changeKey.test(each)));
  const isRoute = name.includes("/") && /path$/i.test(key);
  if (named.length || isRoute || everydayWord.test(name)) return named;
  return keys.filter((each, index) => {
    const value = properties[index]?.value;
    return each !== key && typeof value === "string" && !ordinaryText.test(value) &&
      !nameKey.test(each) && !kindKey.test(each) && !detailKey.test(each);
  });
}

/** `smtp.password` and `apiKey` are secrets. `password-reset` and `tokenCache` are about one. */
function endsInSecret(name: string, redaction: Redaction): boolean {
  const [last = "", before = ""] = wordsOf(name).reverse();
  return redaction.masksKey(last) ||
    !redaction.masksKey(before) && redaction.masksKey(before + last) ||
    /^(?:hash|digest|key|confirmation)$/.test(last) || redaction.lists([name]);
}
