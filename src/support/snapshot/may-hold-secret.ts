// A quick look at a call of which no snapshot is wanted. It copies nothing, and says yes when in doubt.
import { ownValue } from "../../core/values.ts";
import { Secrets } from "./echoes.ts";
import { shapeOf } from "./kinds.ts";
import type { Settings } from "./options.ts";
import { parametersOf } from "./parameters.ts";
import { placeOfField } from "./places.ts";
import { type CallLike, speaksOfCredentials } from "./read-call.ts";
import { isCommand } from "./redis.ts";
import { findSecrets, lookAhead } from "./text/find-secrets.ts";
import { isStatement } from "./text/sql.ts";

/** Beyond this many values, or this many characters, the limits of a snapshot bound the work. */
const budget = 65_536;
const costOfValue = 16;

/** False only if a snapshot would find no secret in the arguments, other than through a `toJSON`. */
export function mayHoldSecret({ fn, target, method, args }: CallLike, settings: Settings): boolean {
  const { redaction, maxDepth, maxEntries, maxStringLength } = settings;
  if (redaction.hasPathRules || speaksOfCredentials(method, redaction)) return true;
  const { names, rest, isMinified } = parametersOf(fn, target, method);
  if (rest && (isMinified || redaction.masksParameter(rest))) return true;
  const isTelling = (name?: string) =>
    name !== undefined && (redaction.masksParameter(name) || name.includes("code"));
  if (names.some(isTelling) || (!names.length && isCommand(method))) return true;
  let left = budget;
  let found: Secrets | undefined;

  function isInText(text: string): boolean {
    const isCut = text.length > maxStringLength + lookAhead;
    const searched = isCut ? text.slice(0, maxStringLength + lookAhead) : text;
    left -= searched.length;
    return redaction.isNamedBy(text) ||
      findSecrets(searched, isCut, [], redaction, found ??= new Secrets()).length > 0;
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
    if (typeof value === "symbol") return true;
    if (typeof value !== "object" || value === null || depth >= maxDepth) return false;
    const { kind } = shapeOf(value);
    if (kind === "date" || kind === "binary" || kind === "opaque") return false;
    // No `toJSON` is run. The calls below get the fields, and not what that makes of them.
    if (kind !== "fields") return true;
    if (Array.isArray(value)) return isInList(value, depth + 1);
    return Object.keys(value).some((key) => {
      const field = ownValue(value, key);
      return redaction.masksKey(key) || !!placeOfField(value, key, field, redaction) ||
        (key.length > 14 || /[=:]/.test(key)) && isInText(key) || isIn(field, depth + 1);
    });
  }

  try {
    return isInList(args, 0);
  } catch {
    // A proxy that refuses to be read. A snapshot gets past it.
    return true;
  }
}
