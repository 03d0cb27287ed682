// What a listener or trace aspect gives the core, so that a call's secrets are masked below it.
import { errorPrinter, type Runner } from "../../core/internal.ts";
import type { Call, CallListeners } from "../../core/mod.ts";
import { bindLazyWork } from "../lazy/mod.ts";
import { isRecord } from "../values.ts";
import { Secrets, type SecretSet } from "./echoes.ts";
import {
  currentFlow,
  currentSecrets,
  type FlowStorage,
  hostStorage,
  maskWhileRunning,
  withSecrets,
} from "./flow.ts";
import type { Json } from "./json.ts";
import { isTakingSnapshot, secretsOfCall } from "./masked-call.ts";
import { secretDetector } from "./secret-detector.ts";
import { atLeastDefault, isSame, type Settings, settingsFor } from "./options.ts";
import { printable } from "./plain-text.ts";
import { readOutcome } from "./read-call.ts";

/**
 * Makes an `asyncScope` that puts the secrets of each call into the flow. A call with none gets no
 * scope. `takesSnapshot` tells whether the caller is about to ask for that of a selected call.
 */
export function secretScope(
  settings: Settings,
  takesSnapshot: () => boolean = () => true,
): NonNullable<CallListeners["asyncScope"]> {
  errorPrinter.describe = describeError;
  // A line that shows little must not make the lines below it show a password.
  const searched = atLeastDefault(settings);
  const mayHoldSecret = secretDetector(searched);
  const isShared = isSame(searched, settings);
  // Other listeners are told what the default rules find, but not what this one's `redact` adds.
  const searches = settings.redaction.rules ? [searched, settingsFor()] : [searched];

  function secretsOf(call: Call, isSelected: boolean): SecretSet[] | undefined {
    if (!call.args.length || isTakingSnapshot()) return;
    const isFree = isSelected && isShared && takesSnapshot();
    if (!isFree && !mayHoldSecret(call)) return;
    if (!secretsOfCall(call, searched).size) return;
    return searches.map((each) => secretsOfCall(call, each));
  }

  return (call, isSelected) => {
    const sets = secretsOf(call, isSelected);
    if (!sets) return;
    const storage = hostStorage();
    if (!storage) {
      return (work) =>
        keepSecrets(maskWhileRunning(sets, work), (step) => maskWhileRunning(sets, step));
    }
    const secrets = sets.reduce(withSecrets, currentFlow()?.secrets ?? []);
    // A generator takes the secrets of the callers along, even if the call adds none.
    const run = (work: () => unknown) => runWith(storage, secrets, work);
    return (work) => keepSecrets(run(work), run);
  };
}

function runWith(storage: FlowStorage, sets: readonly SecretSet[], work: () => unknown): unknown {
  const outer = storage.getStore();
  const secrets = outer ? sets.reduce(withSecrets, outer.secrets) : sets;
  return secrets === outer?.secrets ? work() : storage.run({ secrets, frame: outer?.frame }, work);
}

/** Lazy work runs later. Whoever consumes it is given the call's values, and keeps the secrets too. */
const keepSecrets = (result: unknown, run: Runner): unknown =>
  bindLazyWork(result, { run, captureCaller: () => run });

/** An error and its causes for the console, with every secret of the calls in progress masked. */
function describeError(error: unknown): string {
  const secrets = new Secrets(undefined, currentSecrets());
  return textOf(readOutcome(settingsFor(), secrets, undefined, error, "error"));
}

/** The fields are left out, as in the core. Reading them has shown which texts are secret. */
function textOf(error: Json): string {
  if (!isRecord(error) || typeof error.message !== "string") {
    return printable(typeof error === "string" ? error : JSON.stringify(error));
  }
  const { name = "Error", message, stack = "", code, cause, errors } = error;
  const text = String(stack).includes(message) && stack ? stack : `${name}: ${message}\n${stack}`;
  return [
    String(text).trim().split("\n").map(printable).join("\n"),
    ...typeof code === "string" ? [`    code: ${printable(code)}`] : [],
    ...[cause ?? [], errors ?? []].flat().map((each) => `Caused by ${textOf(each)}`),
  ].join("\n");
}
