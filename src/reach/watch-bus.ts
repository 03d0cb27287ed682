// Follows all that happens on a bus, for as long as a test observes it.
import { onCall } from "../core/advice.ts";
import { sharedState } from "../core/copies.ts";
import type { AnyBus, CallListeners } from "../core/mod.ts";
import type { BusObserver, Registry } from "../core/model.ts";
import { registries } from "../core/registry.ts";
import type { Key } from "../core/values.ts";

/** Runs `work`, in which a bus tells one listener of an event. `source` is what the user gave. */
export type AroundListener = <Result>(source: object | undefined, work: () => Result) => Result;

/** Each member is called in the async context where the thing happens. */
export interface BusWatcher extends Omit<BusObserver, "onEvent"> {
  onEvent(type: Key, payload: unknown): AroundListener;
  readonly aroundCallListener: AroundListener;
  readonly calls: CallListeners;
}

const watches = /* @__PURE__ */ sharedState(
  "reach.watches",
  new WeakMap<object, { users: number; stop(): void }>(),
);

export const isBus = (value: unknown): value is AnyBus => registries.has(value as object);

/** A bus has one watcher, which the first caller supplies. It stays until every caller has undone. */
export function watchBus(bus: AnyBus, watcher: BusWatcher): () => void {
  const watch = watches.get(bus) ?? { users: 0, stop: start(bus, watcher) };
  watches.set(bus, watch);
  watch.users++;
  return () => {
    if (--watch.users > 0) return;
    watches.delete(bus);
    watch.stop();
  };
}

function start(bus: AnyBus, watcher: BusWatcher): () => void {
  const registry: { -readonly [Name in keyof Registry]: Registry[Name] } = registries.get(bus)!;
  const { onEvent, onPending, onFailure, aroundCallListener, calls } = watcher;
  const { run } = registry;
  registry.observer = {
    onPending,
    onFailure,
    onEvent(tell, type, payload) {
      const around = onEvent(type, payload);
      return (listener) =>
        around(listener.subscriber.source, () => {
          const told = tell(listener);
          // `publish` awaits its listeners as one, which would not show who is holding it up.
          if (told) onPending(told);
          return told;
        });
    },
  };
  // A chain reads `run` as it is built, and `onCall` and its undo have every chain built again.
  registry.run = (code, payload, type, cause) => {
    const source = cause?.source as object | undefined;
    const work = (): unknown => run(code, payload, type, cause);
    return !source || source === calls ? work() : aroundCallListener(source, work);
  };
  const undo = onCall(bus, "*", calls, { order: Number.MIN_SAFE_INTEGER });
  return () => {
    registry.observer = undefined;
    registry.run = run;
    undo();
  };
}
