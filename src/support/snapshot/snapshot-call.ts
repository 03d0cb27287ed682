import { refusal } from "../options/mod.ts";
import { Secrets } from "./echoes.ts";
import { addField, type Json, type JsonObject } from "./json.ts";
import { shapeOf } from "./kinds.ts";
import { type Settings, settingsFor, type SnapshotOptions } from "./options.ts";
import { parametersOf, sourceNamesOf } from "./parameters.ts";
import type { Parameters } from "./parse-parameters.ts";
import { placeAfter, placeOfField, secretsOfCommand } from "./places.ts";
import type { Redaction } from "./redaction.ts";
import { isName } from "./secret-names.ts";
import { take, type Walk } from "./walk.ts";

/** A call's arguments as they were when {@link snapshotCall} ran, and a way to add its outcome. */
export interface CallSnapshot {
  /** By parameter name. An argument that has none is named by position: `arg0`, `arg1`. */
  readonly args: Record<string, Json>;
  /**
   * Takes a snapshot of the result or error, which also masks echoes of the masked arguments.
   * `key` is what a path in `redact` may call the value: by default `"error"` or `"result"`.
   */
  readonly snapshot: (value: unknown, key?: string) => Json;
}

/**
 * Takes a snapshot of a call's arguments, by parameter name, so that `login(user, password)` has
 * its second argument masked. It accepts the `call` that advice gets, and any call event.
 *
 * A rest parameter gathers its arguments in an array. A destructured, extra or unknown one is named
 * by position. Where the function shows no names, because it is bound, a spy or a `(...args)`
 * wrapper, they come from the same method further up the prototype chain of `target`, and for a
 * class from its base class.
 *
 * A parameter that a compiler has renamed, to `iban2`, `iban$1`, `iban_1` or `_iban`, is masked by
 * its old name too. So `redact: ["line"]` also masks a parameter that you called `line2`.
 *
 * The method's name counts as well: the text that `getToken` or `hashPassword` returns is masked,
 * and so is a text in the last argument of `setPassword(id, value)` or `verifyToken(raw)`.
 *
 * @example
 * ```ts
 * import { snapshotCall } from "callweave/snapshot";
 *
 * function login(user: string, password: string) {}
 *
 * const call = snapshotCall({ fn: login, args: ["ada", "hunter2"] });
 * console.log(call.args); // { user: "ada", password: "***" }
 * console.log(call.snapshot("hunter2 is wrong")); // *** is wrong
 * ```
 */
export function snapshotCall(
  call: {
    readonly fn?: unknown;
    readonly target?: unknown;
    readonly method?: PropertyKey;
    readonly args: readonly unknown[];
  },
  options?: SnapshotOptions,
): CallSnapshot {
  if (!Array.isArray(call?.args)) {
    throw refusal("take a snapshot of a call", "args must be an array", call?.args);
  }
  const settings = settingsFor(options);
  const secrets = new Secrets();
  return {
    args: readCall(settings, secrets, call),
    snapshot: outcomeReader(settings, secrets, call.method),
  };
}

/** The arguments of a call. What it masks is added to `secrets`. */
export function readCall(
  settings: Settings,
  secrets: Secrets,
  { fn, target, method, args }: {
    fn?: unknown;
    target?: unknown;
    method?: PropertyKey;
    args: readonly unknown[];
  },
): JsonObject {
  if (!args.length) return {};
  const parameters = parametersOf(fn, target, method);
  return take(settings, secrets, (walk) => readArguments(walk, parameters, args, method));
}

/** Calls with more arguments come from spreading an array. */
const minArgumentsShown = 32;
const keyParameter = /^(?:k|.*(?:key|field|header)(?:name)?|name|prop(?:erty)?|attr(?:ibute)?)$/i;
const valueParameter = /^(?:v|val|.*value)$/i;

/** Shows a call's arguments by parameter name. */
function readArguments(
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
  const isLastSecret = (takesSecret(method, redaction) || (method === "auth" && !names.length)) &&
    typeof args.at(-1) === "string" &&
    !names.some((name) => name && redaction.masksParameter(name));
  const secretItems = secretsOfCommand(args[0], args, redaction);
  let isPairValue = false;
  for (let index = 0; index < count; index++) {
    const name = walk.note(names[index] ?? `arg${index}`);
    const value = args[index];
    const isSecret: boolean = isPairValue || !!secretItems?.has(index) ||
      (isLastSecret && index === args.length - 1);
    const place = isSecret || (index > 0 && placeAfter(args[index - 1], value, redaction)) ||
      // As in `callback(code, state)`.
      (isCode(name) && placeOfField(byName(names, args), "code", value, redaction));
    const shown: Json = walk.child(name, value, value !== undefined && place);
    addField(json, name, value === undefined ? null : shown);
    // As in `set("password", value)`, unless the parameters say that it is no such pair.
    isPairValue = index + 1 < args.length && shown === value && isName(value) &&
      redaction.masksKey(value) && isPair(names[index], names[index + 1]);
  }
  if (count < positional) json.$more = args.length - count;
  else if (rest && args.length > count) {
    const inRest = secretItems && new Set([...secretItems].map((index) => index - count));
    addField(json, rest, walk.child(rest, args.slice(count), isPairValue || inRest));
  }
  return json;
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

/** Makes the `snapshot` of one call. It holds the call's secrets, and nothing else of the call. */
function outcomeReader(
  settings: Settings,
  secrets: Secrets,
  method: unknown,
): (value: unknown, key?: string) => Json {
  return (value, key) => readOutcome(settings, secrets, method, value, key);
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
    givesSecret(method, settings.redaction);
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

const gives = /^(?:get|read|load|fetch|create|generate|issue|sign|refresh|rotate|hash)[A-Z_]/;
const takes = /^(?:set|save|store|hash|check|verify|validate)[A-Z_]/;
/** In `verifyPasswordFor(user)` the secret is not what the name ends in. */
const goesOn = /(?:[a-z](?:For|By|Of|From|With)|_(?:for|by|of|from|with))(?![a-z])/;

/** Whether a text that the method returns is a secret, as from `createToken()`. */
function givesSecret(method: unknown, redaction: Redaction): boolean {
  return typeof method === "string" && redaction.masksKey(method) && gives.test(method);
}

/** Whether a text in the last argument is a secret, as in `setPassword(id, value)`. */
function takesSecret(method: unknown, redaction: Redaction): boolean {
  return typeof method === "string" && redaction.masksKey(method) && takes.test(method) &&
    !goesOn.test(method);
}
