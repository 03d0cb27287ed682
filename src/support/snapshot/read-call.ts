// Reads a call's arguments by parameter name, and its outcome.
import { ownValue } from "../../core/values.ts";
import type { Secrets } from "./echoes.ts";
import { addField, type Json, type JsonObject, mask } from "./json.ts";
import { isList, shapeOf } from "./kinds.ts";
import type { Settings } from "./options.ts";
import { parametersOf, sourceNamesOf } from "./parameters.ts";
import { isMeaningless, type Parameters } from "./parse-parameters.ts";
import { type Place, placeAfter, placeOfField } from "./places.ts";
import type { Redaction } from "./redaction.ts";
import { secretArguments, secretsOfCommand } from "./redis.ts";
import { isName } from "./secret-names.ts";
import { take, type Walk } from "./walk.ts";

/** What a snapshot reads of a call or of a call event. */
export interface CallLike {
  readonly fn?: unknown;
  readonly target?: unknown;
  readonly method?: PropertyKey;
  readonly args: readonly unknown[];
}

/** The arguments of a call. What it masks is added to `secrets`. */
export function readCall(
  settings: Settings,
  secrets: Secrets,
  { fn, target, method, args }: CallLike,
): JsonObject {
  if (!args.length) return {};
  secrets.asksForSecret = settings.redaction.isNamedBy(args.at(-1)) && looksUp.test(String(method));
  const parameters = parametersOf(fn, target, method);
  return secrets.args = take(
    settings,
    secrets,
    (walk) => readArguments(walk, parameters, args, method),
  );
}

/** Calls with more arguments come from spreading an array. */
const minArgumentsShown = 32;
const keyParameter = /^(?:k|.*(?:key|field|header)(?:name)?|name|prop(?:erty)?|attr(?:ibute)?)$/i;
const valueParameter = /^(?:v|val|.*value)$/i;

/** Shows a call's arguments by parameter name. */
function readArguments(
  walk: Walk,
  { names, rest, isMinified }: Parameters,
  args: readonly unknown[],
  method: unknown,
): JsonObject {
  const json: JsonObject = {};
  const positional = rest ? Math.min(args.length, names.length) : args.length;
  const count = Math.min(positional, Math.max(walk.settings.maxEntries, minArgumentsShown));
  walk.path.push("args");
  // Where a parameter is named as a secret, that is the one which the method's name speaks of.
  const { redaction } = walk.settings;
  const hasSecretName = names.some((name) => name && redaction.masksParameter(name));
  const isLastSecret = !hasSecretName && takesSecret(method, redaction) &&
    typeof args.at(-1) === "string";
  // A Redis client has a method for each command, and one that takes the command's name.
  const secretItems = secretsOfCommand(args[0], args, redaction) ??
    (names.length ? undefined : secretArguments(String(method), args, 0, redaction));
  const isAboutCredentials = !hasSecretName && !secretItems?.size &&
    speaksOfCredentials(method, redaction);
  let isPairValue = false;
  for (let index = 0; index < count; index++) {
    const name = walk.note(names[index] ?? `arg${index}`);
    const value = args[index];
    const isUnnamed = isMeaningless(names[index]);
    const isSecret: boolean = isPairValue || !!secretItems?.has(index) ||
      (isLastSecret && index === args.length - 1);
    const place = isSecret || (isUnnamed && isAboutCredentials && textsIn(value)) ||
      (index > 0 && placeAfter(args[index - 1], value, redaction)) ||
      // As in `callback(code, state)`.
      (isCode(name) && placeOfField(byName(names, args), "code", value, redaction));
    const shown: Json = walk.child(name, value, value !== undefined && place);
    // Most such texts are ids and names, so they are not looked for elsewhere.
    const isUnknown = isMinified && typeof value === "string" && value !== "";
    addField(json, name, isUnknown ? mask : value === undefined ? null : shown);
    // As in `set("password", value)`, unless the parameters say that it is no such pair.
    isPairValue = !secretItems?.size && index + 1 < args.length && shown === value &&
      isName(value) &&
      redaction.masksValueAsKey(value) && isPair(names[index], names[index + 1]);
  }
  if (count < positional) json.$more = args.length - count;
  else if (rest && args.length > count) {
    const inRest = secretItems && new Set([...secretItems].map((index) => index - count));
    const items = args.slice(count);
    const isUnknown = isMinified || (isAboutCredentials && isMeaningless(rest));
    const place = isPairValue || (isUnknown && textsIn(items)) || inRest;
    addField(json, rest, walk.child(rest, items, place));
  }
  return json;
}

/** A text, or the texts in a list, as in `login([user, password])`. */
function textsIn(value: unknown): Place {
  if (!isList(value)) return typeof value === "string";
  const places = Array.from({ length: Math.min(value.length, minArgumentsShown) }, (_, at) => at);
  return new Set(places.filter((at) => typeof ownValue(value, at) === "string"));
}

const isCode = (name: string) => name.includes("code") && sourceNamesOf(name).includes("code");

/** The arguments under each name that their parameters may have had in the source. */
function byName(names: Parameters["names"], args: readonly unknown[]): object {
  return Object.fromEntries(
    names.flatMap((name = "", index) => sourceNamesOf(name).map((each) => [each, args[index]])),
  );
}

function isPair(first: string | undefined, second: string | undefined): boolean {
  return !first ||
    sourceNamesOf(first).some((name) => name.length === 1 || keyParameter.test(name)) ||
    sourceNamesOf(second ?? "").some((name) => valueParameter.test(name));
}

/** The result or error of a call whose arguments had these `secrets`. */
export function readOutcome(
  settings: Settings,
  secrets: Secrets,
  method: unknown,
  value: unknown,
  key?: string,
): Json {
  const wasThrown = isError(value);
  if (wasThrown) secrets.watchEchoes();
  const root = typeof key === "string" ? key : wasThrown ? "error" : "result";
  const isSecret = root === "result" && typeof value === "string" &&
    (secrets.asksForSecret || givesSecret(method, settings.redaction));
  const json = take(
    settings,
    secrets,
    (walk) => isSecret ? walk.hide(value) : walk.child(root, value),
  );
  if (wasThrown) secrets.leaveEchoesWith(value as object);
  return json;
}

function isError(value: unknown): boolean {
  try {
    return typeof value === "object" && value !== null && shapeOf(value).kind === "error";
  } catch {
    return false;
  }
}

const looksUp = /^(?:h?get|read|load|fetch|find|lookup)/i;
const gives = /^(?:get|read|load|fetch|create|generate|issue|sign|refresh|rotate|hash)[A-Z_]/;
const takes = /^(?:set|save|store|hash|check|verify|validate)[A-Z_]/;
/** In `verifyPasswordFor(user)` the secret is not what the name ends in. */
const goesOn = /(?:[a-z](?:For|By|Of|From|With)|_(?:for|by|of|from|with))(?![a-z])/;

const signsIn =
  /^(?:log_?(?:in|on)|sign_?(?:in|on|up)|register(?:_?(?:user|account))?$|(?:re)?authenticate|unlock$)|(?:log_?in|sign_?(?:in|up))$/i;

/** Whether a method of this name is likely to be given a password or a token. */
export function speaksOfCredentials(method: unknown, redaction: Redaction): boolean {
  return typeof method === "string" && (redaction.masksKey(method) || signsIn.test(method));
}

/** Whether a text that the method returns is a secret, as from `createToken()`. */
function givesSecret(method: unknown, redaction: Redaction): boolean {
  return typeof method === "string" && redaction.masksKey(method) && gives.test(method);
}

/** Whether a text in the last argument is a secret, as in `setPassword(id, value)`. */
function takesSecret(method: unknown, redaction: Redaction): boolean {
  return typeof method === "string" && redaction.masksKey(method) && takes.test(method) &&
    !goesOn.test(method);
}
