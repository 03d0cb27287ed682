// The calls in progress, across each `await`. Every trace aspect on a call shares its one frame.
import { AsyncLocalStorage } from "node:async_hooks";
import type { Call } from "../../core/mod.ts";
import {
  captureCall,
  currentFlow,
  type Flow,
  type FlowStorage,
  flowStorage,
  MaskedCall,
  type SecretSet,
  type Settings,
  withSecrets,
} from "../../support/snapshot/internal.ts";
import type { Json } from "../../support/snapshot/mod.ts";

/** Beyond this depth a new frame takes the place of its caller's, which keeps a walk short. */
const maxDepth = 1000;
const maxCalleeSecrets = 8;
const maxCallersTold = 64;

/** How an aspect takes its snapshots. */
export interface Masking {
  readonly settings: Settings;
  /** False for an aspect with an order of its own, since advice may have changed the arguments. */
  readonly isOutermost: boolean;
}

export const storage = (): FlowStorage => flowStorage(AsyncLocalStorage);

/** The innermost frame that has not ended. */
export const topFrame = (): Frame | undefined => firstOpen(currentFlow()?.frame as Frame);

function firstOpen(frame: Frame | undefined): Frame | undefined {
  while (frame && !frame.call) frame = frame.above;
  return frame;
}

/** One call in progress, and the flow of the work below it. Another copy of the package may read it. */
export class Frame implements Flow {
  /** Until the call ends. */
  call: Call | undefined;
  /** What each aspect keeps of the call, under a key of its own. */
  readonly data: Map<unknown, unknown> = new Map();
  secrets: readonly SecretSet[];
  /** Those of the latest calls further in that have reached this one, in an argument or outcome. */
  calleeSecrets: readonly SecretSet[];
  snapshots: MaskedCall[] = [];
  /** These two may have ended. `parent` and `caller` skip those that have. */
  above: Frame | undefined;
  calledBy: Frame | undefined;
  depth = 1;

  constructor(call: Call) {
    const outer = currentFlow();
    this.call = call;
    this.secrets = outer?.secrets ?? [];
    this.calleeSecrets = outer?.frame?.calleeSecrets ?? [];
    attach(this, topFrame());
  }

  get frame(): Frame {
    return this;
  }

  get parent(): Frame | undefined {
    return this.above = firstOpen(this.above);
  }

  /** Who gets the outcome. It is `parent`, except beyond the greatest depth. */
  get caller(): Frame | undefined {
    return firstOpen(this.calledBy);
  }

  /** What the aspect with this key keeps of the nearest call further out that it follows. */
  callerData<Data>(key: unknown): Data | undefined {
    let frame = this.caller;
    while (frame && !frame.data.has(key)) frame = frame.caller;
    return frame?.data.get(key) as Data | undefined;
  }

  /** The call's arguments. Its secrets are masked below it, and in callers that got them unnamed. */
  capture(call: Pick<Call, "args">, { settings, isOutermost }: Masking): MaskedCall {
    const values = isOutermost ? captureCall(call, settings) : new MaskedCall(call, settings);
    const { own } = values.secrets;
    if (this.snapshots.includes(values)) return values;
    this.snapshots.push(values);
    this.secrets = withSecrets(this.secrets, own);
    for (const caller of own.size ? callersOf(this) : []) {
      if (caller.snapshots.filter((each) => each.maskArguments(own)).length) adopt(caller, [own]);
    }
    return values;
  }

  /** The result or error. It goes to the callers, so they are told of the secrets in it. */
  outcome(key: unknown, values: MaskedCall, value: unknown, root: "result" | "error"): Json {
    const json = values.snapshot(value, root);
    const sets = [...this.calleeSecrets, values.secrets.own].filter(({ size }) => size);
    for (const caller of sets.length && hasMask(json) ? callersOf(this) : []) {
      adopt(caller, sets);
      // That one passes them on, if its own outcome has them.
      if (caller.data.has(key)) break;
    }
    return json;
  }

  /** A generator runs for whoever asks for its next value. */
  moveUnderConsumer(): void {
    this.secrets = (currentFlow()?.secrets ?? []).reduce(withSecrets, this.secrets);
    const consumer = topFrame();
    if (consumer === this.caller) return;
    for (let frame = consumer; frame; frame = frame.caller) if (frame === this) return;
    attach(this, consumer);
  }

  /** A timer or socket that the call opened keeps this frame, so it holds only secrets from now on. */
  end(): void {
    this.above = this.caller;
    this.call = this.calledBy = undefined;
    this.snapshots = [];
    this.data.clear();
  }
}

function attach(frame: Frame, caller: Frame | undefined): void {
  frame.calledBy = caller;
  let depth = caller?.depth ?? 0;
  if (depth >= maxDepth) {
    // Some of those frames may have ended since they were counted.
    depth = 0;
    for (let each = caller; each; each = each.parent) depth++;
    for (; depth >= maxDepth; depth--) caller = caller!.parent;
  }
  frame.above = caller;
  frame.depth = depth + 1;
}

function* callersOf({ caller }: Frame): Generator<Frame> {
  for (let left = maxCallersTold; caller && left--; caller = caller.caller) yield caller;
}

function adopt(frame: Frame, sets: readonly SecretSet[]): void {
  const before = frame.calleeSecrets;
  frame.calleeSecrets = [...new Set([...before, ...sets])].slice(-maxCalleeSecrets);
  for (const { secrets } of frame.snapshots) {
    const ofCallers = secrets.others.filter((set) =>
      !before.includes(set) || frame.secrets.includes(set)
    );
    const ofCallees = frame.calleeSecrets.filter((set) => set.appliesTo(secrets.own.rules));
    secrets.others = [...new Set([...ofCallers, ...ofCallees])];
  }
}

function hasMask(json: Json): boolean {
  if (typeof json === "string") return json.includes("***");
  return typeof json === "object" && json !== null && Object.values(json).some(hasMask);
}
