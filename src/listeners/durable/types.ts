import type { Call, CallEvents, Pointcut, Undo } from "../../core/mod.ts";
import type { AnyBus, Heard, Known } from "../../core/types/bus.ts";
import type { CallOf, ResultOf } from "../../core/types/signature.ts";
import type { Matching } from "../../core/types/selection.ts";
import type { SnapshotOptions } from "../../support/snapshot/mod.ts";
import type { DeadLetter, DeadLetterQuery, DeadLetterSelection } from "./dead-letters.ts";
import type { DeliveredListeners } from "./delivered.ts";
import type { DurableListenerOptions } from "./options.ts";
import type { Orphan } from "./orphans.ts";

type Stored<Events, T> = [T] extends ["*"]
  ? [type: keyof Events & string, payload: Events[keyof Events]]
  : Heard<Events, T>;

type CallOptions<SelectedCall> =
  & DurableListenerOptions<[call: SelectedCall]>
  & Pick<SnapshotOptions, "redact">;

/** The durable listeners of one bus. See {@link createDurable}. */
export interface Durable<Events extends object = Record<string | symbol, unknown>> {
  /**
   * Like `bus.on`, but each event is stored, and a worker calls the listener. It never hears call
   * events, not even on `"*"`.
   *
   * A payload keeps JSON's values, `undefined`, `NaN`, `Infinity`, `BigInt`, `Date`, `Map`, `Set`,
   * `URL`, `Uint8Array` and `Buffer`, and an error keeps its name, message, stack, cause and fields.
   * Anything else is refused at the publisher, as are cycles and more than 100 levels.
   *
   * The listener runs in no transaction, in a snapshot of the publisher's context. A delivery ends
   * once the durable events that it emitted are stored. Its event is then deleted, and pg-boss sweeps
   * up the rest once a day. Waiting events and dead letters do not expire.
   */
  on<const T extends Exclude<keyof Events & string, keyof CallEvents> | `${string}*${string}`>(
    type: T & Known<Events, T>,
    listener: NoInfer<(...args: Stored<Events, T>) => unknown>,
    options: NoInfer<DurableListenerOptions<Stored<Events, T>>>,
  ): Undo;

  /**
   * Like `onCall`, but each event is masked and stored, and a worker calls the listener. It does not
   * hear of the calls that it makes itself.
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
   * Starts pg-boss if need be, makes each listener's queue, and begins to deliver. With
   * `work: false` this process only stores events. Await it before the first transaction, and again
   * after `boss.stop()`.
   */
  start(options?: { readonly work?: boolean }): Promise<void>;
  /**
   * Fetches no more, and waits for deliveries and writes in flight. Events are still stored. Like
   * `drain`, it rejects inside a transaction or a durable listener, where it would wait for itself.
   */
  stop(): Promise<void>;
  /**
   * Resolves once this process has delivered all that is due. It is for tests and scripts: it waits
   * out no back-off, but does wait for a database that is down.
   */
  drain(): Promise<void>;

  /** Lists events that their listeners have given up on, oldest first. */
  deadLetters(query?: DeadLetterQuery): Promise<DeadLetter[]>;
  /** Sends dead letters back to their listeners, and tells how many. */
  redrive(selection?: DeadLetterSelection): Promise<number>;
  /** Deletes dead letters for good, and tells how many. */
  discard(ids: readonly string[]): Promise<number>;
  /**
   * Lists names that have events waiting, but no listener here and no worker elsewhere. A worker
   * also reports them to `onError`, when it starts and every five minutes.
   */
  orphans(): Promise<Orphan[]>;
}
