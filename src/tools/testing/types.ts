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

/** A call's `call:return` or `call:throw` event. */
export type ObservedCall =
  | CallReturn & { readonly error?: undefined }
  | CallThrow & { readonly result?: undefined };

/** What {@link observe} returns. */
export interface Observation<Event extends AnyEvent = AnyEvent, Result = unknown> {
  /** The awaited result of `work`. */
  readonly result: Result;
  /**
   * The events sent, in order, as `{ type, payload }`. Pass names or globs to filter them. Call
   * events are left out.
   */
  events(): Event[];
  /** The events that a topic of `bus.on` would hear. */
  events<const T extends TopicOf<Event> | readonly TopicOf<Event>[]>(
    topic: T & Known<Event, T>,
  ): Selected<Event, T>[];
  /**
   * The finished calls, in order of start. Pass names or globs such as `"Mailer.*"` to filter them.
   */
  calls(names?: string | readonly string[]): ObservedCall[];
  /** A tree of what led to what, without values or times, for snapshot tests. */
  toString(): string;
}
