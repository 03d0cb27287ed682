// The snapshot of one call, which its listeners and trace aspects share.
import { sharedState } from "../../core/internal.ts";
import { Secrets, type SecretSet, type Span } from "./echoes.ts";
import { secretsOfFlow } from "./flow.ts";
import { addField, type Json, type JsonObject, mask } from "./json.ts";
import { isSame, type Settings } from "./options.ts";
import { type CallLike, readCall, readOutcome } from "./read-call.ts";
import { maskAndCut } from "./text/find-secrets.ts";
import { minSecretLengthInKey } from "./walk.ts";

interface State {
  inProgress: number;
  /** The call that began last in this tick. Its listeners and advice all ask before the next does. */
  latest?: { readonly call: CallLike & { event?: object }; readonly taken: MaskedCall[] };
}

const state = /* @__PURE__ */ sharedState<State>("snapshot.calls", { inProgress: 0 });

/** A `toJSON` that a snapshot runs may call advised methods. Those calls are not the program's. */
export const isTakingSnapshot = (): boolean => state.inProgress > 0;

/** A call's arguments as they were passed, and its secrets. It holds nothing else of the call. */
export class MaskedCall {
  /** By parameter name. Copy them before handing them to the user's code, if they have other `readers`. */
  args: JsonObject;
  readers = 0;
  readonly settings: Settings;
  readonly secrets: Secrets;
  /** Takes a snapshot of the result or error. */
  readonly snapshot: (value: unknown, key?: string) => Json;

  constructor(call: CallLike, settings: Settings, secrets: Secrets = secretsOfFlow(settings)) {
    this.settings = settings;
    this.secrets = secrets;
    this.snapshot = outcomeReader(settings, secrets, call.method);
    state.inProgress++;
    try {
      this.args = readCall(settings, secrets, call);
    } finally {
      state.inProgress--;
    }
  }

  /** Masks in the arguments what a call further in holds secret, and tells whether they had any. */
  maskArguments(set: SecretSet): boolean {
    if (!set.appliesTo(this.secrets.own.rules)) return false;
    const before = this.args;
    const entries = Object.entries(before).map(([name, value]) => [name, maskEchoes(value, set)]);
    if (entries.every(([name, value]) => value === before[name as string])) return false;
    this.secrets.args = this.args = Object.fromEntries(entries);
    return true;
  }
}

function outcomeReader(
  settings: Settings,
  secrets: Secrets,
  method: unknown,
): MaskedCall["snapshot"] {
  return (value, key) => {
    state.inProgress++;
    try {
      return readOutcome(settings, secrets, method, value, key);
    } finally {
      state.inProgress--;
    }
  };
}

/** `json` itself where it repeats no secret of `set`, and otherwise a masked copy. */
function maskEchoes(json: Json, set: SecretSet, minLength = 0): Json {
  if (typeof json === "number") return set.hasNumber(json) ? mask : json;
  if (typeof json === "string") {
    const spans: Span[] = [];
    set.findIn(json, spans, minLength);
    return maskAndCut(json, spans, Infinity);
  }
  if (typeof json !== "object" || json === null) return json;
  const copy: JsonObject = {};
  let hasChanged = false;
  for (const [key, value] of Object.entries(json)) {
    const maskedKey = maskEchoes(key, set, minSecretLengthInKey) as string;
    const masked = maskEchoes(value, set);
    hasChanged ||= maskedKey !== key || masked !== value;
    addField(copy, maskedKey, masked);
  }
  return !hasChanged ? json : Array.isArray(json) ? Object.values(copy) : copy;
}

/** The snapshot of a call that is starting, or of its start event. Equal settings get the same one. */
export function captureCall(call: CallLike, settings: Settings): MaskedCall {
  const masked = sharedSnapshot(call, settings);
  masked.readers++;
  return masked;
}

/** The secrets that `captureCall` finds. */
export const secretsOfCall = (call: CallLike, settings: Settings): SecretSet =>
  sharedSnapshot(call, settings).secrets.own;

function sharedSnapshot(call: CallLike, settings: Settings): MaskedCall {
  let { latest } = state;
  if (!latest || (latest.call !== call && latest.call.event !== call)) {
    // The arguments must not be kept for longer than the call needs them.
    if (!latest) Promise.resolve().then(forgetLatest);
    latest = state.latest = { call, taken: [] };
  }
  const known = latest.taken.find((each) => isSame(each.settings, settings));
  const masked = known ?? new MaskedCall(call, settings);
  if (!known) latest.taken.push(masked);
  return masked;
}

function forgetLatest(): void {
  state.latest = undefined;
}
