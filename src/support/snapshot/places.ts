// What is secret by its place in an object or a list, under a name that tells nothing.
import { ownValue } from "../../core/values.ts";
import type { Redaction } from "./redaction.ts";
import { isName } from "./secret-names.ts";
import { looksRandom } from "./text/shapes.ts";
import { secretBindings } from "./text/sql.ts";

/** What its place says of a value: that it is secret, or which of its items are, or nothing. */
export type Place = boolean | ReadonlySet<number> | undefined;

/** `beside` reads another field of the same object. */
type Rule = (value: unknown, beside: (key: string) => unknown, redaction: Redaction) => Place;

/** The Redis commands that can carry a password. */
const command = /^(?:AUTH|HELLO|MIGRATE|CONFIG|ACL)$/;
const maxCommandLength = 64;

/** `{ name: "Authorization", value }`, and a parameter that AWS stores encrypted. */
const pairValue: Rule = (_value, beside, redaction) =>
  beside("Type") === "SecureString" ||
  ["name", "Name", "key", "Key", "field", "path", "property", "param"].map(beside)
    .some((name) => isName(name) && redaction.masksKey(name));

const privateInWebKey: Rule = (_value, beside) => beside("kty") !== undefined;

const saltedHash: Rule = (_value, beside) => !!beside("hash") && !!beside("salt");

const authorizationCode: Rule = (value, beside) => {
  const hasAny = (...keys: string[]) => keys.some((key) => beside(key) !== undefined);
  if (typeof value !== "string") return false;
  return hasAny("grant_type", "grantType", "code_verifier", "codeVerifier") ||
    (hasAny("state", "client_id", "clientId", "redirect_uri", "redirectUri") && looksRandom(value));
};

const boundValues: Rule = (value, beside, redaction) => {
  const sql = ["sql", "query", "text"].map(beside).find((each) => typeof each === "string");
  return placeAfter(sql, value, redaction);
};

/** A Redis command as its clients put it into their errors. */
const commandArguments: Rule = (value, beside, redaction) => {
  const name = beside("command") ?? beside("name");
  if (!isName(name) || !isList(value)) return boundValues(value, beside, redaction);
  return secretArguments(name.toUpperCase(), value, 0, redaction);
};

const byKey = (groups: [keys: string[], rule: Rule][]): Map<string, Rule> =>
  new Map(groups.flatMap(([keys, rule]) => keys.map((key) => [key, rule] as const)));

const rules = /* @__PURE__ */ byKey([
  [["value", "Value"], pairValue],
  [["d", "p", "q", "dp", "dq", "qi", "k"], privateInWebKey],
  [["code"], authorizationCode],
  [["device_code"], (value: unknown) => looksRandom(value)],
  [["hash", "salt"], saltedHash],
  [["values", "params", "parameters", "bindings"], boundValues],
  [["args"], commandArguments],
]);

export function placeOfField(
  object: object,
  key: string,
  value: unknown,
  redaction: Redaction,
): Place {
  return rules.get(key)?.(value, (other) => ownValue(object, other), redaction);
}

/** The place of an item or argument that follows `previous`, as in `query(sql, values)`. */
export function placeAfter(previous: unknown, value: unknown, redaction: Redaction): Place {
  return typeof previous === "string" && isList(value) && secretBindings(previous, redaction);
}

/** The secret items of a list that starts with `first`, such as `["AUTH", password]`. */
export function secretsOfCommand(
  first: unknown,
  list: readonly unknown[],
  redaction: Redaction,
): ReadonlySet<number> | undefined {
  return typeof first === "string" ? secretArguments(first, list, 1, redaction) : undefined;
}

function secretArguments(
  name: string,
  list: readonly unknown[],
  start: number,
  redaction: Redaction,
): Set<number> | undefined {
  if (!command.test(name)) return;
  const length = Math.min(list.length, maxCommandLength);
  const words = Array.from({ length }, (_, index) => ownValue(list, index));
  const isWord = (index: number, wanted: string) => {
    const word = words[index];
    return isName(word) && word.toUpperCase() === wanted;
  };
  const isSecret = (word: unknown, index: number) => {
    const previous = words[index - 1];
    switch (name) {
      case "AUTH":
        // `["AUTH", "BILLING"]` is a list of constants.
        return index === length - 1 && index - start < 2 &&
          !(start && isName(word) && /^[A-Z_]+$/.test(word));
      case "HELLO":
        return isWord(index - 2, "AUTH");
      case "MIGRATE":
        return isWord(index - 1, "AUTH") || isWord(index - 2, "AUTH2");
      case "CONFIG":
        return isWord(start, "SET") && isName(previous) && redaction.masksKey(previous);
      default:
        return typeof word === "string" && /^[<>#!]/.test(word);
    }
  };
  return new Set(words.flatMap((word, at) => at >= start && isSecret(word, at) ? [at] : []));
}

function isList(value: unknown): value is unknown[] {
  try {
    return Array.isArray(value);
  } catch {
    // A revoked proxy.
    return false;
  }
}
