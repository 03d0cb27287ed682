// Writes what happens on a bus into the recordings that the running code is in.
import { followResult } from "../../core/internal.ts";
import type { AnyBus, Call, CallListeners, CallStart } from "../../core/mod.ts";
import { type BusWatcher, isDurableSource, nameOfSource } from "../../reach/internal.ts";
import { moveTo, type Position, positionsOn } from "./recording.ts";
import { addStep, showError, showName } from "./steps.ts";
import type { ObservedCall } from "./types.ts";

export function watcherOf(bus: AnyBus): BusWatcher {
  return {
    calls: callListeners(bus),

    onEvent(type, payload) {
      const positions = positionsOn(bus).map(({ recording, step }) => {
        recording.events.push({ type, payload });
        return { recording, step: recording.add(step, `event ${showName(type)}`) };
      });
      return (source, work) => runListener(positions, source, false, work);
    },

    aroundCallListener: (source, work) => runListener(positionsOn(bus), source, true, work),

    onPending(work) {
      for (const { recording, step } of positionsOn(bus)) work.then(recording.hold(step));
    },

    onFailure(error) {
      for (const { recording, step } of positionsOn(bus)) recording.fail(step, error);
    },
  };
}

function runListener<Result>(
  positions: Position[],
  source: object = {},
  hearsCalls: boolean,
  work: () => Result,
): Result {
  if (positions.length === 0) return work();
  const isDurable = isDurableSource(source);
  const name = showName(nameOfSource(source)) || "(anonymous)";
  const label = isDurable ? "storing for durable listeners" : `listener ${name}`;
  const inner = positions.map(({ recording, step }) => ({
    recording,
    step: addStep(step, label, hearsCalls || isDurable),
  }));
  return moveTo(inner, work);
}

function callListeners(bus: AnyBus): CallListeners & { name: string } {
  /** What to do at the end of a call, by the array of arguments that all of its events share. */
  const endings = new WeakMap<object, (event: ObservedCall) => void>();

  function start({ args }: CallStart): void {
    const started = positionsOn(bus).map(({ recording, step }) => {
      const call: { end?: ObservedCall } = {};
      recording.calls.push(call);
      step.note = "not finished";
      return { recording, step, call };
    });
    endings.set(args, (event) => {
      for (const { recording, step, call } of started) {
        if (!recording.isOpen) continue;
        call.end = event;
        step.note = "error" in event ? `threw ${showError(event.error)}` : "";
      }
    });
  }

  function end(event: ObservedCall): void {
    endings.get(event.args)?.(event);
  }

  function runCall(outer: Position[], call: Call, work: () => unknown): unknown {
    const label = `call ${[call.name, call.method].filter(Boolean).map(showName).join(".")}`;
    const inner = outer.map(({ recording, step }) => ({
      recording,
      step: recording.add(step, label),
    }));
    const result = moveTo(inner, work);
    // A promise is waited for even if the caller ignores it. Lazy work may never be run, so is not.
    const releases = inner.map(({ recording, step }) => recording.hold(step));
    const release = (): void => releases.forEach((each) => each());
    return followResult(result, call, release, { isAsync: false, followers: [] });
  }

  return {
    name: "observe",
    start,
    return: end,
    throw: end,
    asyncScope(call, isSelected) {
      const positions = isSelected ? positionsOn(bus) : [];
      return positions.length > 0 ? (work) => runCall(positions, call, work) : undefined;
    },
  };
}
