// A quick look at a call of which no snapshot is wanted. It copies nothing, and says yes when in doubt.
import { ownValue } from "../../core/values.ts";
import { shapeOf } from "./kinds.ts";
import type { Settings } from "./options.ts";
import { ordinaryKeysOf } from "./ordinary-keys.ts";
import { parametersOf } from "./parameters.ts";
import type { Parameters } from "./parse-parameters.ts";
import { placeOfField } from "./places.ts";
import { type CallLike, speaksOfCredentials } from "./read-call.ts";
import type { Redaction } from "./redaction.ts";
import { isCommand } from "./redis.ts";
import { cuesIn, findSecrets, lookAhead } from "./text/find-secrets.ts";
import { isStatement } from "./text/sql.ts";

/** Beyond about this many characters, the limits of a snapshot bound the work. */
const budget = 65_536;
const costOfValue = 16;

/**
 * Makes the test. It is false only if a snapshot would find no secret in a call's arguments that
 * could be shown further down. No `toJSON` is run: the calls below get the fields.
 */
export function secretDetector(settings: Settings): (call: CallLike) => boolean {
  const { redaction, maxDepth, maxEntries, maxStringLength } = settings;
  const ordinaryKeys = ordinaryKeysOf(redaction);
  const verdicts = new WeakMap<Parameters, Map<unknown, boolean>>();
  let left = 0;

  function isInSignature({ fn, target, method }: CallLike): boolean {
    const parameters = parametersOf(fn, target, method);
    let byMethod = verdicts.get(parameters);
    // An RPC client makes up any number of methods.
    if (!byMethod || byMethod.size > 1000) verdicts.set(parameters, byMethod = new Map());
    let verdict = byMethod.get(method);
    if (verdict === undefined) {
      byMethod.set(method, verdict = namesSecret(parameters, method, redaction));
    }
    return verdict;
  }

  function isInText(text: string): boolean {
    const isCut = text.length > maxStringLength + lookAhead;
    const searched = isCut ? text.slice(0, maxStringLength + lookAhead) : text;
    left -= searched.length;
    if (redaction.isNamedBy(text)) return true;
    const cues = cuesIn(searched);
    return (cues.length > 0 || redaction.hasMatchIn(searched)) &&
      findSecrets(searched, cues, isCut, [], redaction, { add() {} }).length > 0;
  }

  function isInList(list: readonly unknown[], depth: number): boolean {
    let previous: unknown;
    for (let index = 0; index < list.length && index < maxEntries; index++) {
      const item = depth ? ownValue(list, index) : list[index];
      if (index === 0 && isCommand(item)) return true;
      if (Array.isArray(item) && isStatement(previous) || isIn(item, depth)) return true;
      previous = item;
    }
    return false;
  }

  function isIn(value: unknown, depth: number): boolean {
    if ((left -= costOfValue) < 0) return true;
    if (typeof value === "string") return isInText(value);
    if (typeof value !== "object" || value === null || depth >= maxDepth) return false;
    const { kind } = shapeOf(value);
    if (kind === "date" || kind === "binary" || kind === "opaque") return false;
    if (kind !== "fields") return true;
    if (Array.isArray(value)) return isInList(value, depth + 1);
    const keys = Object.keys(value);
    // A snapshot reads no more, and would have to list the keys again.
    for (const key of keys.length > maxEntries ? keys.slice(0, maxEntries) : keys) {
      const field = ownValue(value, key);
      if (!ordinaryKeys.has(key) && isInKey(value, key, field)) return true;
      if (isIn(field, depth + 1)) return true;
    }
    return false;
  }

  function isInKey(object: object, key: string, field: unknown): boolean {
    return redaction.masksKey(key) || !!placeOfField(object, key, field, redaction) ||
      (key.length > 14 && isInText(key));
  }

  return (call) => {
    left = budget;
    try {
      return redaction.hasPathRules || isInSignature(call) || isInList(call.args, 0);
    } catch {
      // A proxy that refuses to be read. A snapshot gets past it.
      return true;
    }
  };
}

function namesSecret(
  { names, rest, isMinified }: Parameters,
  method: unknown,
  redaction: Redaction,
): boolean {
  // Whether a `code` is secret depends on its value and its neighbours.
  const isTelling = (name?: string) =>
    name !== undefined && (redaction.masksParameter(name) || name.includes("code"));
  return speaksOfCredentials(method, redaction) || [...names, rest].some(isTelling) ||
    (!!rest && !!isMinified) || (!names.length && isCommand(method));
}
