// What is secret by its place in an object or a list, under a name that tells nothing.
import { ownValue } from "../../core/values.ts";
import { isList } from "./kinds.ts";
import type { Redaction } from "./redaction.ts";
import { secretArguments } from "./redis.ts";
import { isName } from "./secret-names.ts";
import { looksRandom } from "./text/shapes.ts";
import { isStatement, secretBindings } from "./text/sql.ts";

/** What its place says of a value: that it is secret, or which of its items are, or nothing. */
export type Place = boolean | ReadonlySet<number> | undefined;

/** `beside` reads another field of the same object. */
type Rule = (value: unknown, beside: (key: string) => unknown, redaction: Redaction) => Place;

/** A parameter that AWS stores encrypted. */
const secureString: Rule = (_value, beside) => beside("Type") === "SecureString";

const privateInWebKey: Rule = (_value, beside) => beside("kty") !== undefined;

const saltedHash: Rule = (_value, beside) => !!beside("hash") && !!beside("salt");

const authorizationCode: Rule = (value, beside) => {
  const hasAny = (...keys: string[]) => keys.some((key) => beside(key) !== undefined);
  if (typeof value !== "string") return false;
  return hasAny("grant_type", "grantType", "code_verifier", "codeVerifier") ||
    (hasAny("state", "client_id", "clientId", "redirect_uri", "redirectUri") && looksRandom(value));
};

const statementKeys = ["sql", "query", "text"];
const boundKeys = ["values", "params", "parameters", "bindings"];

const boundValues: Rule = (value, beside, redaction) => {
  const sql = statementKeys.map(beside).find((each) => typeof each === "string");
  return placeAfter(sql, value, redaction);
};

/** A Redis command as its clients put it into their errors. */
const commandArguments: Rule = (value, beside, redaction) => {
  const name = beside("command") ?? beside("name");
  if (!isName(name) || !isList(value)) return boundValues(value, beside, redaction);
  return secretArguments(name, value, 0, redaction);
};

const byKey = (groups: [keys: string[], rule: Rule][]): Map<string, Rule> =>
  new Map(groups.flatMap(([keys, rule]) => keys.map((key) => [key, rule] as const)));

const rules = /* @__PURE__ */ byKey([
  [["value", "Value"], secureString],
  [["d", "p", "q", "dp", "dq", "qi", "k"], privateInWebKey],
  [["code"], authorizationCode],
  [["device_code"], (value: unknown) => looksRandom(value)],
  [["hash", "salt"], saltedHash],
  [boundKeys, boundValues],
  [["args"], commandArguments],
]);

export const hasPlaceRule = (key: string): boolean => rules.has(key);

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

/** Whether the field `key` has the values of an SQL statement that stands beside it. */
export function holdsBoundValues(object: object, key: string): boolean {
  return boundKeys.includes(key) &&
    statementKeys.some((other) => isStatement(ownValue(object, other)));
}
