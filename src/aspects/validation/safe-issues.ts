// Makes issues that are safe to show. A message loses every input value that it repeats, so there is
// no need to tell which values are secret. Only the keys in a path are judged, by the names above them.
import type { Call } from "../../core/mod.ts";
import { cut, parametersOf, redactionFor } from "../../support/snapshot/internal.ts";
import type { SnapshotOptions } from "../../support/snapshot/mod.ts";
import type { ValidationIssue } from "./error.ts";
import { mask, maxTextLength, type Spellings, spellingsOf, withoutInput } from "./input-values.ts";
import type { Finding } from "./parse.ts";
import { vocabularyOf } from "./vocabulary.ts";

type Path = (string | number)[];

/** What valibot and zod add to the standard's issue. */
interface Extras {
  readonly input?: unknown;
  readonly received?: unknown;
  readonly keys?: unknown[];
  readonly code?: unknown;
  readonly type?: unknown;
}

const maxPathLength = 64;
/** Where valibot and zod put the rule that was broken. An input that equals it reveals nothing. */
const ruleFields = ["expected", "requirement", "minimum", "maximum", "values", "options", "origin"];

/** A key may itself be a token or a card number, as in a map of sessions. A UUID is taken for an id. */
const tokenLike = /(?=[\w+/=-]{0,63}\d)[\w+/=-]{20}|(?:\d[ -]?){13}|:\/\//;
const uuid = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;

/** Makes the function that turns a finding of this call into an issue that is safe to show. */
export function issueMaker(
  call: Call,
  subject: "arguments" | "result",
  redact: SnapshotOptions["redact"],
): (finding: Finding) => ValidationIssue {
  const redaction = redactionFor(redact);
  const { names, rest } = parametersOf(call.fn, call.target, call.method);
  const isResult = subject === "result";
  // As in `getToken()`, and in `set("password", value)`.
  const isAllSecret = (isResult ? [call.method] : call.args)
    .some((name) =>
      typeof name === "string" && /^[\w.:-]{1,64}$/.test(name) && redaction.masksKey(name)
    );

  function startOf(position: number | undefined): Path {
    if (position === undefined) return isResult ? ["result"] : [];
    if (rest && position >= names.length) return [rest, position - names.length];
    return [names[position] ?? `arg${position}`];
  }

  const isInSecret = (path: Path): boolean =>
    isAllSecret ||
    path.some((_, at) => redaction.masks([...isResult ? [] : ["args"], ...path.slice(0, at + 1)]));

  const looksSecret = (key: string): boolean =>
    tokenLike.test(key) && !uuid.test(key) ||
    redaction.valueRules.some(({ pattern }) => key.search(pattern) >= 0);

  // Many issues may be about one large value.
  const known = new Map<unknown, Spellings>();

  return ({ schema, issue, position, root, keys }) => {
    const words = vocabularyOf(schema);
    const start = startOf(position);
    const path = [...start, ...keys.slice(0, maxPathLength).map(toStep)];
    const isHidden = (key: unknown, depth: number): boolean =>
      typeof key === "string" && depth >= start.length && !words.has(key) &&
      (isInSecret(path.slice(0, depth)) || looksSecret(cut(key, maxTextLength)));

    function safeMessage(message: string, extras: Extras): string {
      const own = withoutReceived(message, extras);
      if (own) return own;
      const unknownKeys = Array.isArray(extras.keys) ? extras.keys.slice(0, maxPathLength) : [];
      const harmless = [
        ruleFields.map((field) => Reflect.get(extras, field)),
        unknownKeys.filter((key) => !isHidden(key, path.length)),
      ];
      const inputs = [
        valueAt(root, keys),
        extras.input,
        ...path.filter(isHidden),
        ...unknownKeys,
        // A check of the user's own may report on one field and quote another.
        ...extras.code === "custom" || String(extras.type).startsWith("raw_")
          ? [valueAt(root, keys.slice(0, -1)), root]
          : [],
      ];
      const spellings = inputs.map((input) => {
        if (!known.has(input)) known.set(input, spellingsOf(input, words));
        return known.get(input)!;
      });
      return withoutInput(message, spellings, spellingsOf(harmless, words));
    }

    const message = String(issue.message);
    return {
      path: path.map((step, depth) =>
        isHidden(step, depth) ? mask : typeof step === "string" ? cut(step, maxTextLength) : step
      ),
      message: words.has(message) ? message : safeMessage(message, issue as Extras),
    };
  };
}

function toStep(key: unknown): string | number {
  if (typeof key === "string" || typeof key === "number") return key;
  // A member of a Set, or an object that is a key of a Map, has no name.
  return key === null || Object(key) === key ? "*" : String(key);
}

/** The value at `keys`, or the nearest one above it that can be reached. */
function valueAt(root: unknown, keys: readonly unknown[]): unknown {
  let value = root;
  for (const key of keys) {
    if (value instanceof Map) value = value.get(key);
    else if (Object(value) !== value || value instanceof Set || Object(key) === key) break;
    else value = Object.getOwnPropertyDescriptor(value, key as PropertyKey)?.value;
  }
  return value;
}

/** valibot's own messages quote the value only at their end. Gives nothing for any other message. */
function withoutReceived(message: string, { received }: Extras): string | undefined {
  if (typeof received !== "string" || !message.startsWith("Invalid ")) return undefined;
  const tail = [` but received ${received}`, `: Received ${received}`]
    .find((each) => message.endsWith(each));
  if (!tail) return undefined;
  return received === "undefined" || received === "null" ? message : message.slice(0, -tail.length);
}
