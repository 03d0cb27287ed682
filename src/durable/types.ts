import type { Call, CallEvents, Pointcut, Undo } from "../core/mod.ts";
import type { AnyBus, CallOf, Heard, Known, Matching, ResultOf } from "../core/internal.ts";
import type { SnapshotOptions } from "../snapshot/mod.ts";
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
  /** Like `bus.on`, but each event is stored, and a worker calls the listener. */
  on<const T extends Exclude<keyof Events & string, keyof CallEvents> | `${string}*${string}`>(
    type: T & Known<Events, T>,
    listener: NoInfer<(...args: Stored<Events, T>) => unknown>,
    options: NoInfer<DurableListenerOptions<Stored<Events, T>>>,
  ): Undo;

  /** Like `onCall`, but each event is masked and stored, and a worker calls the listener. */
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
   * `work: false` this process only stores events.
   */
  start(options?: { readonly work?: boolean }): Promise<void>;
  /** Fetches no more, and waits for deliveries and writes in flight. Events are still stored. */
  stop(): Promise<void>;
  /** Resolves once this process has delivered all that is due. It does not wait for a back-off. */
  drain(): Promise<void>;

  /** Lists events that their listeners have given up on, oldest first. */
  deadLetters(query?: DeadLetterQuery): Promise<DeadLetter[]>;
  /** Sends dead letters back to their listeners, and tells how many. */
  redrive(selection?: DeadLetterSelection): Promise<number>;
  /** Deletes dead letters for good, and tells how many. */
  discard(ids: readonly string[]): Promise<number>;
  /** Lists names that have events waiting, but no listener here and no worker elsewhere. */
  orphans(): Promise<Orphan[]>;
}
