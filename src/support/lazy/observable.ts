// An rxjs Observable works while it is subscribed to. It is known by its shape.
import type { ResultFollower, Runner } from "../../core/internal.ts";
import { isPromiseLike, type Key, type Members, ownValue, readSafely } from "../../core/values.ts";

interface Observer {
  next(value: unknown): void;
  error(error: unknown): void;
  complete(): void;
}

interface Subscriber extends Observer {
  add(teardown: () => void): void;
  unsubscribe(): void;
}

interface Observable {
  /** What it was piped from. */
  readonly source?: Observable;
  subscribe(observer: Observer): unknown;
}

type ObservableClass = new (onSubscribe: (subscriber: Subscriber) => void) => Observable;

const plainKeys: Key[] = ["_subscribe", "source", "operator"];

/** One that comes by a second time is shared. */
const relayed = /* @__PURE__ */ new WeakSet<object>();

export const observables: ResultFollower = {
  // A new one must be able to stand in for it. That rules out one with members of its own, such as
  // a Subject, what is piped from that, one that the owner keeps, and one that was seen before.
  // Those outlive the call, and others may know them by identity.
  is: (result, owner) =>
    !!(result as Members).lift && isPlain(result as Observable) && !relayed.has(result) &&
    !(owner && Reflect.ownKeys(owner).some((key) => ownValue(owner, key) === result)),

  follow: (source, end) => follow(source as Observable, end),

  // What the subscriber does with the values is its own work, and stays in its own scope.
  bind: (source, { run, captureCaller }) =>
    relay(source as Observable, (subscriber, subscribe) => {
      const asCaller = captureCaller();
      subscribe({
        next: (value) => asCaller(() => subscriber.next(value)),
        error: (error) => asCaller(() => subscriber.error(error)),
        complete: () => asCaller(() => subscriber.complete()),
      });
    }, run),

  behindPromise: true,
};

/**
 * Whether subscribing to `value` may run work. This is wider than what can be followed: it is any
 * Observable but a bare Subject.
 */
export function isColdObservable(value: unknown): boolean {
  if (typeof value !== "object" || value === null) return false;
  try {
    const marks = ["@@observable", (Symbol as { observable?: symbol }).observable];
    // What is piped from a Subject is one too, but with an operator.
    const isSubject = "next" in value && !readSafely(value, "operator");
    return "pipe" in value && marks.some((mark) => mark && mark in value) && !isSubject;
  } catch {
    // A strict proxy throws at a key that it does not know.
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
function follow(source: Observable, end: Parameters<ResultFollower["follow"]>[1]): Observable {
  let subscribers = 0;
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
