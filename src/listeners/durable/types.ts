import type { Call, Pointcut, Undo } from "../../core/mod.ts";
import type { AnyBus } from "../../core/types/bus.ts";
import type { CallOf, ResultOf } from "../../core/types/signature.ts";
import type { Glob, Matching } from "../../core/types/selection.ts";
import type { SnapshotOptions } from "../../support/snapshot/mod.ts";
import type { DeadLetter, DeadLetterQuery, DeadLetterSelection } from "./dead-letters.ts";
import type { DeliveredListeners } from "./delivered.ts";
import type { DurableListenerOptions, Schema } from "./options.ts";
import type { Orphan } from "./orphans.ts";

type Topic<Events> = keyof Events & string | `${string}*${string}`;
type Topics<Events> = Topic<Events> | readonly Topic<Events>[];

/** As on the bus, but no glob matches a call event. */
type TypesOf<Events, T> = T extends readonly (infer Each)[] ? TypesOf<Events, Each>
  : T extends `call:${string}` ? never
  : T extends `${string}*${string}` ? keyof Events & Glob<T>
  : T;

/** `T`, unless it is or holds a glob that matches no event. */
type Known<Events, T> = T extends readonly unknown[]
  ? { readonly [Index in keyof T]: Known<Events, T[Index]> }
  : [TypesOf<Events, T>] extends [never] ? never
  : T;

type PayloadOf<Events, T> = Events[TypesOf<Events, T> & keyof Events];

type Heard<Events, T, Payload = PayloadOf<Events, T>> = [T] extends ["*"]
  ? [type: TypesOf<Events, T>, payload: Payload]
  : [T] extends [`${string}*${string}` | readonly unknown[]]
    ? [payload: Payload, type: TypesOf<Events, T>]
  : [payload: Payload];

/** The dotted paths in a payload. Only the first step is checked. */
type PathIn<Payload> = unknown extends Payload ? string
  : Payload extends readonly unknown[] ? `${number}` | `${number}.${string}`
  : Payload extends object ? keyof Payload & string | `${keyof Payload & string}.${string}`
  : never;

type CallOptions<SelectedCall> =
  & DurableListenerOptions<[call: SelectedCall]>
  & Pick<SnapshotOptions, "redact">;

/** What {@link createDurable} returns. */
export interface Durable<Events extends object = Record<string | symbol, unknown>> {
  /**
   * Adds a durable listener, with {@link DurableListenerOptions}. With the extra option `schema`,
   * the listener gets the parsed payload, and an invalid one becomes a dead letter.
   *
   * @remarks `schema` replaces the bus's schema, so it can upgrade an old payload. The dead letter
   * has the `issues`.
   */
  on<const T extends Topics<Events>, Output>(
    type: T & Known<Events, T>,
    listener: NoInfer<(...args: Heard<Events, T, Output>) => unknown>,
    options:
      & NoInfer<DurableListenerOptions<Heard<Events, T, Output>, PathIn<PayloadOf<Events, T>>>>
      & { readonly schema: Schema<Output> },
  ): Undo;
  /**
   * Like `bus.on`, but it subscribes in the database: every publisher stores the events, and a
   * worker calls the listener. It never hears call events, not even on `"*"`. The undo ends this
   * process's part, and only `unsubscribe` ends the subscription.
   *
   * A payload keeps JSON's values, `undefined`, `NaN`, `Infinity`, `BigInt`, `Date`, `Map`, `Set`,
   * `URL`, `Uint8Array` and `Buffer`, and an error keeps its name, message, stack, cause and fields.
   * Anything else is refused at the publisher, as are cycles and more than 100 levels.
   *
   * The listener runs in a copy of the publisher's context, with credentials masked. A delivery ends
   * once the durable events that it emitted are stored, and its event is then deleted. Waiting events
   * and dead letters do not expire.
   */
  on<const T extends Topics<Events>>(
    type: T & Known<Events, T>,
    listener: NoInfer<(...args: Heard<Events, T>) => unknown>,
    options: NoInfer<
      DurableListenerOptions<Heard<Events, T>, PathIn<PayloadOf<Events, T>>> & { schema?: never }
    >,
  ): Undo;

  /**
   * Like `onCall`, but the events are masked, stored and delivered by a worker. It also takes
   * `redact`. Only processes that have this listener store calls for it.
   *
   * @remarks The listener is not told of its own calls. The `return` of a transactional method is
   * stored in its transaction, with the result before any outer advice. A rollback drops the
   * `return` of every call inside it. Their `start` and `throw` are stored after the rollback, so a
   * crash at that moment loses them.
   */
  onCall(
    bus: AnyBus,
    pointcut: Pointcut,
    listeners: DeliveredListeners,
    options: CallOptions<Call>,
  ): Undo;
  /** On an advised object, the pointcut types the result. */
  onCall<T extends object, const P extends Pointcut>(
    advised: T,
    pointcut: Matching<T, P>,
    listeners: NoInfer<DeliveredListeners<ResultOf<T, P>>>,
    options: NoInfer<CallOptions<CallOf<T, P>>>,
  ): Undo;

  /**
   * Starts pg-boss if needed, subscribes the listeners and begins to deliver. With `work: false` it
   * only stores events. Await it before the first transaction, and again after `boss.stop()`.
   */
  start(options?: { readonly work?: boolean }): Promise<void>;
  /**
   * Stops fetching, and waits for running deliveries and writes. Await it before `boss.stop()`. It
   * rejects inside a transaction or a durable listener, as `drain` does.
   *
   * @remarks Events are still stored afterwards.
   */
  stop(): Promise<void>;
  /**
   * Waits until this process has delivered everything that is due, for tests and scripts. It does
   * not wait for retries.
   *
   * @remarks It does wait for a database that is down.
   */
  drain(): Promise<void>;

  /**
   * Ends a subscription for all publishers, and returns whether it existed. Stored events are kept.
   *
   * @remarks A process that starts with a listener of this name subscribes it again.
   */
  unsubscribe(name: string): Promise<boolean>;

  /**
   * Lists dead letters, oldest first. Filter by `listener`, and page with `after` (an id) and
   * `limit` (default 100, at most 1,000).
   */
  deadLetters(query?: DeadLetterQuery): Promise<DeadLetter[]>;
  /**
   * Delivers dead letters again, and returns their number. Select them by `listener` or `ids`.
   * Default: all.
   *
   * @remarks With `orderBy`, each goes ahead of the other events with its key.
   */
  redrive(selection?: DeadLetterSelection): Promise<number>;
  /** Deletes dead letters, which unblocks their `orderBy` keys, and returns their number. */
  discard(ids: readonly string[]): Promise<number>;
  /**
   * Lists listener names that have stored events but no worker.
   *
   * @remarks That means no listener in this process, and no worker elsewhere for a minute. A worker
   * also reports them to `onError` when it starts, and every five minutes.
   */
  orphans(): Promise<Orphan[]>;
}
