import {
  type AnyBus,
  type Bus,
  describeMethods,
  isAdvised,
  type RegistrationOptions,
  type Undo,
} from "../core/mod.ts";
import { optionChecker } from "../options/mod.ts";
import { checkBus } from "./checks.ts";
import { listenersOf } from "./listeners.ts";

const subscriptions = /* @__PURE__ */ new WeakMap<object, WeakMap<AnyBus, Undo>>();

/**
 * Has the `@on` methods of an object listen on a bus; for static ones, pass the class. A second call
 * with the same two replaces the first, so no method hears an event twice.
 *
 * @param options Its `order` applies where `@on` gives none.
 * @example
 * ```ts
 * import { createBus } from "callweave";
 * import { on, subscribe } from "callweave/decorators";
 *
 * class Stock {
 *   @on("order.placed")
 *   reserve(sku: string) {
 *     console.log("reserved", sku);
 *   }
 * }
 * const bus = createBus<{ "order.placed": string }>();
 * const undo = subscribe(new Stock(), bus);
 * bus.emit("order.placed", "A-7"); // reserved A-7
 * undo();
 * ```
 */
export function subscribe(object: object, bus: AnyBus, options: RegistrationOptions = {}): Undo {
  const check = optionChecker("subscribe");
  check.that(Object(object) === object, "the first argument must be an object", object);
  checkBus(check, bus);
  check.keys("options", options, ["signal", "order"]);
  const { signal, order } = options;
  check.that(!signal || signal instanceof AbortSignal, "signal must be an AbortSignal", signal);
  // A proxy does not have its target's `#private` members.
  const target = isAdvised(object) && describeMethods(object)[0]?.target || object;
  const listeners = listenersOf(object, target);

  const undos: Undo[] = [];
  const stop = (): void => {
    signal?.removeEventListener("abort", stop);
    for (const each of undos.splice(0)) each();
  };
  try {
    for (const { type, listener, options } of signal?.aborted ? [] : listeners) {
      undos.push((bus as Bus).on(type, listener, { order, ...options as RegistrationOptions }));
    }
  } catch (error) {
    stop();
    throw error;
  }
  signal?.addEventListener("abort", stop);
  const undo = Object.assign(stop, { [Symbol.dispose ?? Symbol.for("Symbol.dispose")]: stop });
  const byBus = subscriptions.get(target) ?? new WeakMap();
  byBus.get(bus)?.();
  subscriptions.set(target, byBus.set(bus, undo));
  return undo as unknown as Undo;
}
