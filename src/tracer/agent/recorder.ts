import { AsyncLocalStorage } from "node:async_hooks";
import { types } from "node:util";
import type { Aspect, Call } from "../../core/mod.ts";
import { type CallSnapshot, snapshotCall } from "../../snapshot/mod.ts";
import type { FunctionName } from "../format.ts";
import type { Settings } from "../settings.ts";
import { stackTidier } from "./tidy-stack.ts";
import type { Writer } from "./writer.ts";

/** How a method is named in the trace. */
export type Label = FunctionName;

/** Runs the method itself. */
export type Run = (call: Call, proceed: () => unknown) => unknown;

/** Makes the advice that records one method's calls, as far as `wants` their receiver. */
export type Recorder = (label: Label, wants: (receiver: object) => boolean, run: Run) => Aspect[];

export function createRecorder(writer: Writer, { startedAt, redact }: Settings): Recorder {
  // Bound now, since the program may bring fake timers.
  const clock = performance.now.bind(performance);
  const origin = clock() - (Date.now() - startedAt);
  const now = (): number => Math.round((clock() - origin) * 1000) / 1000;
  const current = new AsyncLocalStorage<number>();
  const open = new WeakMap<Call, { id: number; snapshot: CallSnapshot["snapshot"] }>();
  const tidyStack = stackTidier();
  let lastId = 0;
  // A snapshot may run a `toJSON`, whose calls are not the program's.
  let isRecording = false;
  const record: Writer["write"] = (make) => {
    isRecording = true;
    try {
      writer.write(make);
    } finally {
      isRecording = false;
    }
  };

  const ending: Aspect = {
    after(call, outcome) {
      const { id, snapshot } = open.get(call) ?? {};
      if (!id || !snapshot) return;
      const atMs = now();
      record(() => {
        if (!outcome.ok) {
          return {
            type: "throw",
            id,
            atMs,
            error: tidyStack(snapshot(outcome.error, "error")),
          };
        }
        const result = outcome.value === undefined ? undefined : snapshot(outcome.value, "result");
        return { type: "return", id, atMs, result };
      });
    },
  };

  // `after` is a layer of its own, further out, since inside `around` it would get a copy of the call.
  return (label, wants, run) => [ending, {
    around(call, proceed) {
      if (isRecording || !wants(call.target)) return run(call, proceed);
      const id = ++lastId;
      record(() => {
        const { args, snapshot } = snapshotCall({ ...call, method: label.method }, { redact });
        open.set(call, { id, snapshot });
        return { type: "call", id, parent: current.getStore(), atMs: now(), ...label, args };
      });
      const result = current.run(id, run, call, proceed);
      if (types.isGeneratorObject(result) && types.isGeneratorFunction(call.fn)) {
        resumeUnder(result, (step) => current.run(id, step));
      }
      return result;
    },
  }];
}

/** A generator's body runs in its consumer's context, but its calls belong under the generator. */
function resumeUnder(generator: Generator, run: (step: () => unknown) => unknown): void {
  for (const key of ["next", "return", "throw"] as const) {
    const step = generator[key] as (input: unknown) => unknown;
    const value = (input: unknown): unknown => run(() => step.call(generator, input));
    Object.defineProperty(generator, key, { value, configurable: true, writable: true });
  }
}
