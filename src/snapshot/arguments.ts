import type { Parameters } from "./parameters/parse.ts";
import { sourceNamesOf } from "./parameters/source-names.ts";
import { isName } from "./redaction/secret-names.ts";
import { addField, type Json, type JsonObject } from "./json.ts";
import { takesSecret } from "./method-names.ts";
import type { Walk } from "./walk.ts";

/** Calls with more arguments come from spreading an array. */
const minArgumentsShown = 32;
const keyParameter = /^(?:k|.*(?:key|field|header)(?:name)?|name|prop(?:erty)?|attr(?:ibute)?)$/i;
const valueParameter = /^(?:v|val|.*value)$/i;

/** Shows a call's arguments by parameter name. */
export function readArguments(
  walk: Walk,
  { names, rest }: Parameters,
  args: readonly unknown[],
  method: unknown,
): JsonObject {
  const json: JsonObject = {};
  const positional = rest ? Math.min(args.length, names.length) : args.length;
  const count = Math.min(positional, Math.max(walk.settings.maxEntries, minArgumentsShown));
  walk.path.push("args");
  // Where a parameter is named as a secret, that is the one which the method's name speaks of.
  const { redaction } = walk.settings;
  const isLastSecret = takesSecret(method, redaction) && typeof args.at(-1) === "string" &&
    !names.some((name) => name && redaction.masksParameter(name));
  let isPairValue = false;
  for (let index = 0; index < count; index++) {
    const name = walk.note(names[index] ?? `arg${index}`);
    const value = args[index];
    const isSecret: boolean = isPairValue || (isLastSecret && index === args.length - 1);
    const shown: Json = isSecret && value !== undefined
      ? walk.hide(value)
      : walk.child(name, value);
    addField(json, name, value === undefined ? null : shown);
    // As in `set("password", value)`, unless the parameters say that it is no such pair.
    isPairValue = index + 1 < args.length && shown === value && isName(value) &&
      redaction.masksKey(value) && isPair(names[index], names[index + 1]);
  }
  if (count < positional) json.$more = args.length - count;
  else if (rest && args.length > count) {
    const values = args.slice(count);
    addField(json, rest, isPairValue ? walk.hide(values) : walk.child(rest, values));
  }
  return json;
}

function isPair(first: string | undefined, second: string | undefined): boolean {
  return !first ||
    sourceNamesOf(first).some((name) => name.length === 1 || keyParameter.test(name)) ||
    sourceNamesOf(second ?? "").some((name) => valueParameter.test(name));
}
