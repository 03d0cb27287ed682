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

/** The durable listeners of one bus. See {@link createDurable}. */
export interface Durable<Events extends object = Record<string | symbol, unknown>> {
  /**
   * With a `schema`, the listener gets its output, so it can upgrade an old payload. It takes the
   * place of the bus's schema. An event that does not fit becomes a dead letter with the `issues`.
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
   * Like `onCall`, but each event is masked and stored, and a worker calls the listener. It does not
   * hear of the calls that it makes itself. A pointcut is code, so only a process that has this
   * listener stores calls for it.
   *
   * The `return` of a transactional method is stored in its transaction, with the result as it was
   * before any advice further out. A rollback drops the `return` of every call inside it. It keeps
   * `start` and `throw`, which are stored after it, so a crash in that moment loses them.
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
   * Starts pg-boss if need be, subscribes each listener, and begins to deliver. Once it resolves,
   * they get every matching event from every publisher. With `work: false` this process only stores
   * events. Await it before the first transaction, and again after `boss.stop()`.
   */
  start(options?: { readonly work?: boolean }): Promise<void>;
  /**
   * Fetches no more, and waits for deliveries and writes in flight. Await it before `boss.stop()`.
   * Events are still stored. Like `drain`, it rejects inside a transaction or a durable listener, where it would wait for itself.
   */
  stop(): Promise<void>;
  /**
   * Resolves once this process has delivered all that is due. It is for tests and scripts: it waits
   * out no back-off, but does wait for a database that is down.
   */
  drain(): Promise<void>;

  /**
   * Ends a subscription for all publishers, and tells whether there was one. Events that wait are
   * kept. A process that starts with a listener of this name subscribes it again.
   */
  unsubscribe(name: string): Promise<boolean>;

  /** Lists events that their listeners have given up on, oldest first. */
  deadLetters(query?: DeadLetterQuery): Promise<DeadLetter[]>;
  /** Sends dead letters back to their listeners, each first in its key, and tells how many. */
  redrive(selection?: DeadLetterSelection): Promise<number>;
  /** Deletes dead letters for good, which frees their keys, and tells how many. */
  discard(ids: readonly string[]): Promise<number>;
  /**
   * Lists names that have events waiting, but no listener here, and no worker elsewhere for a minute.
   * A worker also reports them to `onError`, when it starts and every five minutes.
   */
  orphans(): Promise<Orphan[]>;
}
