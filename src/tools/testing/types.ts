import type { AnyBus, Bus, CallReturn, CallThrow } from "../../core/mod.ts";
import type { Glob } from "../../core/types/selection.ts";

/** A bus, or a list of buses and of what `createDurable` returned. */
export type Sources = AnyBus | readonly (AnyBus | { deadLetters(): Promise<unknown> })[];

interface AnyEvent {
  readonly type: string | symbol;
  readonly payload: unknown;
}

/** The union of `{ type, payload }` for the events of every bus among the sources. */
export type EventOf<Source> = Source extends readonly (infer Each)[] ? EventOf<Each>
  : Source extends Bus<infer Events> ? EventIn<Events>
  : Source extends AnyBus ? AnyEvent
  : never;

type EventIn<Events, Type = keyof Events> = Type extends keyof Events & (string | symbol)
  ? { readonly type: Type; readonly payload: Events[Type] }
  : never;

type TopicOf<Event extends AnyEvent> = Event["type"] | `${string}*${string}`;

/** The events that the topic `T` matches. One with a type as wide as `string` may match any. */
type Selected<Event extends AnyEvent, T> = T extends readonly (infer Each)[] ? Selected<Event, Each>
  : T extends "*" ? Event
  : Event extends { type: T | Glob<T> } ? Event
  : T extends Event["type"] ? Event
  : never;

/** `T`, unless it is or holds a glob that matches no event. */
type Known<Event extends AnyEvent, T> = T extends readonly unknown[]
  ? { readonly [Index in keyof T]: Known<Event, T[Index]> }
  : [Selected<Event, T>] extends [never] ? never
  : T;

/** The last event of a call: its `call:return` with `result`, or its `call:throw` with `error`. */
export type ObservedCall =
  | CallReturn & { readonly error?: undefined }
  | CallThrow & { readonly result?: undefined };

/** What some work set off. `String` and `console.log` show it as a tree of what led to what. */
export interface Observation<Event extends AnyEvent = AnyEvent, Result = unknown> {
  /** What the work returned or resolved with. */
  readonly result: Result;
  /**
   * The events that were sent, in order, as `{ type, payload }`, whether or not anyone listened. A
   * name, a glob or a list of them selects some. Call events are not among them.
   */
  events(): Event[];
  /** The events that a topic of `bus.on` would hear. */
  events<const T extends TopicOf<Event> | readonly TopicOf<Event>[]>(
    topic: T & Known<Event, T>,
  ): Selected<Event, T>[];
  /**
   * The finished calls of the objects on the bus, in the order in which they started. A name or
   * glob as in a pointcut, such as `"Mailer.*"`, or a list of them selects some.
   */
  calls(names?: string | readonly string[]): ObservedCall[];
  /** The tree. It has names and errors but no values or times, so it suits a snapshot test. */
  toString(): string;
}
