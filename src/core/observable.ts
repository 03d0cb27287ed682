// Follows an rxjs Observable, which is known by its shape.
import { isPromiseLike, type Key, type Members, ownValue } from "./values.ts";
import type { Runner } from "./iterator.ts";
import type { Settle } from "./step.ts";
import type { Call } from "./types/call.ts";

interface Observer {
  next(value: unknown): void;
  error(error: unknown): void;
  complete(): void;
}

interface Subscriber extends Observer {
  add(teardown: () => void): void;
  unsubscribe(): void;
}

export interface Observable {
  /** What it was piped from. */
  readonly source?: Observable;
  subscribe(observer: Observer): unknown;
}

type ObservableClass = new (onSubscribe: (subscriber: Subscriber) => void) => Observable;

const plainKeys: Key[] = ["_subscribe", "source", "operator"];

/** One that comes by a second time is shared. */
const relayed = /* @__PURE__ */ new WeakSet<object>();

/**
 * Whether `value` is an Observable that a new one can stand in for. Not so one with members of its
 * own, such as a Subject, nor what is piped from that, nor one that `owner` keeps or that was seen
 * before. Those outlive the call, and others may know them by identity.
 */
export function isFreshObservable(value: unknown, owner?: object): value is Observable {
  try {
    return !!(value as Members | undefined)?.lift && isPlain(value as Observable) &&
      !relayed.has(value as object) && value !== owner &&
      !(owner && Reflect.ownKeys(owner).some((key) => ownValue(owner, key) === value));
  } catch {
    // A strict proxy throws at a key that it does not know. It is a plain result.
    return false;
  }
}

function isPlain(observable: Observable): boolean {
  const prototype = Reflect.getPrototypeOf(observable)!;
  return Object.hasOwn(prototype, "pipe") && Object.hasOwn(prototype, "subscribe") &&
    Reflect.ownKeys(observable).every((key) => plainKeys.includes(key)) &&
    (!observable.source || isPlain(observable.source));
}

/**
 * A new Observable of the class of `source`. For each subscriber, `connect` subscribes an observer
 * to the source, which it starts and stops through `run`.
 */
function relay(
  source: Observable,
  connect: (subscriber: Subscriber, subscribe: (observer: Observer) => void) => void,
  run: Runner = (work) => work(),
): Observable {
  const Observable = source.constructor as ObservableClass;
  relayed.add(source);
  return new Observable((subscriber) =>
    connect(subscriber, (observer) =>
      // This has the inner subscription before the source starts, so that `take(1)` can stop a
      // source that emits synchronously.
      new Observable((inner) => {
        subscriber.add(() => run(() => inner.unsubscribe()));
        run(() => source.subscribe(inner));
      }).subscribe(observer))
  );
}

/**
 * The call ends once: when a subscription completes or fails, or the last subscriber leaves. Its
 * result is the last value.
 */
export function followObservable(source: Observable, call: Call, settle: Settle): Observable {
  let hasEnded = false;
  let subscribers = 0;
  function end(ok: boolean, value: unknown, canWait: boolean): unknown {
    if (hasEnded) return;
    hasEnded = true;
    return settle(call, ok, value, canWait);
  }

  return relay(source, (subscriber, subscribe) => {
    let last: unknown;
    const fail = (error: unknown) => subscriber.error(error);
    function endThen(ok: boolean, value: unknown, passOn: () => void): void {
      try {
        const pending = end(ok, value, true);
        if (isPromiseLike(pending)) pending.then(passOn, fail);
        else passOn();
      } catch (error) {
        fail(error);
      }
    }

    subscribers++;
    subscribe({
      next: (value) => subscriber.next(last = value),
      error: (error) => endThen(false, error, () => fail(error)),
      complete: () => endThen(true, last, () => subscriber.complete()),
    });
    // Added last, so that the calls further in end first.
    subscriber.add(() => --subscribers || end(true, last, false));
  });
}

/**
 * Has `run` start and stop each subscription. What the subscriber does with the values is its own
 * work, and goes through the runner that `captureCaller` gives as it subscribes.
 */
export function interceptSubscriptions(
  source: Observable,
  run: Runner,
  captureCaller: () => Runner,
): Observable {
  return relay(source, (subscriber, subscribe) => {
    const asCaller = captureCaller();
    subscribe({
      next: (value) => asCaller(() => subscriber.next(value)),
      error: (error) => asCaller(() => subscriber.error(error)),
      complete: () => asCaller(() => subscriber.complete()),
    });
  }, run);
}
