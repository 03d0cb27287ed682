// What a bus keeps for its advised objects, and how it runs listeners: none fails in silence,
// breaks its caller, or sets itself off.
import { sharedState } from "./copies.ts";
import type {
  AdvisedObject,
  Cause,
  Listener,
  Registry,
  Subscriber,
  Subscription,
} from "./model.ts";
import { isOrdinary } from "./pointcut.ts";
import { printError } from "./print-error.ts";
import { type Callable, ensure, isPromiseLike, type Key, type Members } from "./values.ts";

export const callTypes = ["call:start", "call:return", "call:throw"] as const;

/**
 * A call remembers its cause as it starts, and is hidden from the listeners in it until its end. So
 * no listener hears of its own calls, even by way of another listener or of `onError`.
 */
export const running: { cause: Cause | undefined } = /* @__PURE__ */ sharedState("core.running", {
  cause: undefined,
});

export const registries: WeakMap<object, Registry> = /* @__PURE__ */ sharedState(
  "core.registries",
  new WeakMap(),
);

/** By the wrapper that stands for each in a bus's lists. */
export const subscriptions: WeakMap<Callable, Subscription> = /* @__PURE__ */ sharedState(
  "core.subscriptions",
  new WeakMap(),
);

export const subscriberOf = (listener: Callable): Subscriber =>
  subscriptions.get(listener) ?? { source: listener as Callable & Members, order: 0 };

/** Gives the set that holds the listeners' unfinished work. */
export type Pending = () => Set<Promise<unknown>>;

/** A registry, and what its bus needs in order to run other listeners in the same way. */
interface BusRegistry extends Registry {
  /** Hands a failure to `onError`. */
  report(error: unknown, type: Key, cause: Cause | undefined): void;
  /** Adds what a listener returned to the pending work, and reports its failure. */
  track(result: unknown, type: Key, cause: Cause | undefined): void;
}

export function createRegistry(
  listenersOf: (type: Key) => Listener[],
  pending: Pending,
  onError: Callable = printError,
): BusRegistry {
  const run: Registry["run"] = (code, payload, type, cause) => {
    const interrupted = running.cause;
    running.cause = cause;
    try {
      const result = code(payload);
      if (typeof result === "object") track(result, type, cause);
      return result;
    } catch (error) {
      report(error, type, cause);
    } finally {
      running.cause = interrupted;
    }
  };

  function report(error: unknown, type: Key, cause: Cause | undefined): void {
    async function callOnError(): Promise<void> {
      try {
        await onError(error, { type });
      } catch (failure) {
        // The failure may be a full stack, which has room again after this.
        await undefined;
        for (const each of [error, failure]) printError(each, { type });
      }
    }
    registry.observer?.onFailure(error);
    run(callOnError, undefined, type, cause);
  }

  function track(result: unknown, type: Key, cause: Cause | undefined): void {
    const work = (result as Members | undefined)?.["~background"] ?? result;
    if (isPromiseLike(work)) keepPending(work, type, cause);
  }

  function keepPending(work: PromiseLike<unknown>, type: Key, cause: Cause | undefined): void {
    const unfinished = pending();
    const settled: Promise<unknown> = Promise.resolve(work)
      .then((value) => track(value, type, cause), (error) => report(error, type, cause))
      .then(() => unfinished.delete(settled));
    unfinished.add(settled);
    registry.observer?.onPending(settled);
  }

  const registry: BusRegistry = {
    version: 0,
    registrations: new Set(),
    members: new Map(),
    busListeners: {
      source: undefined,
      order: 0,
      pointcut: undefined,
      select: isOrdinary,
      // A listener on "*" that ignores calls says so, or every call would build events for it.
      listeners: () =>
        ([] as Listener[]).concat(...callTypes.map(listenersOf))
          .filter(({ subscriber }) => !subscriber.source?.["~eventsOnly"]),
      filter: undefined,
      object: undefined,
    },
    run,
    report,
    track,
  };
  return registry;
}

// Nobody can listen to objects that have no bus, or wait for them, so one registry serves them all.
let withoutBus: Registry | undefined;

export function registryOf(bus?: object): Registry {
  if (bus === undefined) return withoutBus ??= createRegistry(() => [], () => new Set());
  const registry = registries.get(bus);
  ensure(registry, "what createBus() returned", bus);
  return registry;
}

/** Outdates the chains of every object on the bus. Each is rebuilt at its next call. */
export function outdateBus(registry: Registry): void {
  registry.version++;
  registry.watcher?.onChange();
}

let departures: FinalizationRegistry<() => void> | undefined;

/** Its own function, or the callback that `departures` keeps would hold the object too. */
const holding = (object: AdvisedObject) => ({ deref: () => object });

/** Proxies of one name are alike, so a sample of them will do. A weak reference is slow to make. */
const maxProxiesPerName = 1000;

/** Remembers an object, so that advice which is added to the bus later can be checked against it. */
export function addMember({ members }: Registry, object: AdvisedObject): void {
  const { name } = object;
  const named = members.get(name) ?? new Set();
  // Object literals all have one name, and an object that is patched has to be patched again.
  if (named.size >= maxProxiesPerName && name !== "Object" && object.proxy !== object.target) {
    return;
  }
  members.set(name, named);
  // Without weak references it is kept for good. To forget it would let it escape a guard.
  if (typeof WeakRef === "undefined") return void named.add(holding(object));
  const reference = new WeakRef(object);
  named.add(reference);
  departures ??= new FinalizationRegistry((forget) => forget());
  departures.register(
    object,
    () => named.delete(reference) && named.size === 0 && members.delete(name),
  );
}

export const membersOn = (registry: Registry): AdvisedObject[] =>
  [...registry.members.values()].flatMap((named) =>
    [...named].flatMap((each) => each.deref() ?? [])
  )
    .filter((object) => object.registry === registry);
