import type { CallListeners } from "../../core/mod.ts";
import type { Json } from "../../support/snapshot/mod.ts";

/** The value of `currentContext().delivery` in a durable listener. */
export interface Delivery {
  /** The same for every attempt at this event by this listener, even after a redrive. */
  readonly id: string;
  /** The event's type. */
  readonly type: string;
  /** When the event was emitted, in epoch milliseconds. */
  readonly time: number;
  /** Counts from 1, and starts again after a redrive. */
  readonly attempt: number;
}

/** A snapshot of `Value`, going by its type. A masked or cut part is a string whatever it was. */
export type Snapshotted<Value> = unknown extends Value ? Json | undefined
  : Value extends string | number | boolean | null | undefined | void ? Value
  : Value extends Date ? string
  : Value extends readonly (infer Item)[] ? Snapshotted<Item>[]
  : Value extends Iterable<unknown> | CallableFunction | bigint | symbol ? Json
  : {
    readonly [Key in keyof Value as Value[Key] extends CallableFunction ? never : Key]: Snapshotted<
      Value[Key]
    >;
  };

/** A stored `call:start`, with masked `args` by parameter name. */
export interface DeliveredCall {
  /** The same in every event of one call, and unique within the process that made it. */
  readonly id: number;
  /** When the call started, in milliseconds since the epoch. */
  readonly time: number;
  /** The advised object's name. */
  readonly name: string;
  /** The method's name. */
  readonly method: string;
  /** The arguments as the call started, by parameter name. */
  readonly args: Readonly<Record<string, Json>>;
}

/** A stored `call:return`. */
export interface DeliveredReturn<Result = unknown> extends DeliveredCall {
  /** A snapshot of the result. */
  readonly result: Snapshotted<Result>;
  /** How long the call took. For the call that began a transaction, without the commit. */
  readonly durationMs: number;
}

/** A stored `call:throw`. */
export interface DeliveredThrow extends DeliveredCall {
  /** A snapshot of the error. */
  readonly error: Json;
  /** How long the call took. */
  readonly durationMs: number;
}

/** The listeners that `durable.onCall` takes. */
export type DeliveredListeners<Result = unknown> = Omit<
  CallListeners<DeliveredCall, DeliveredReturn<Result>, DeliveredThrow>,
  "asyncScope"
>;
