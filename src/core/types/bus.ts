import type { RegistrationOptions, Undo } from "../undo.ts";
import type { CallReturn, CallStart, CallThrow } from "./call.ts";
import type { Glob } from "./selection.ts";

/** The events that every bus has. */
export interface CallEvents {
  /** A call has started. */
  "call:start": CallStart;
  /** A call has succeeded. */
  "call:return": CallReturn;
  /** A call has failed. */
  "call:throw": CallThrow;
}

/** What can be listened to: an event's name, or a glob. */
export type Topic<Events> = keyof Events | keyof CallEvents | `${string}*${string}`;

/** One topic, or several for one listener. */
export type Topics<Events> = Topic<Events> | readonly Topic<Events>[];

type TypesOf<Events, T> = T extends readonly (infer Each)[] ? TypesOfTopic<Events, Each>
  : TypesOfTopic<Events, T>;

type TypesOfTopic<Events, T> = T extends `${string}*${string}`
  ? (T extends "*" ? keyof Events | keyof CallEvents
    : T extends `call:${string}` ? keyof CallEvents & Glob<T>
    : (keyof Events | keyof CallEvents) & Glob<T>)
  : T;

type PayloadOfType<Events, Type> = Type extends keyof CallEvents ? CallEvents[Type]
  : Type extends keyof Events ? Events[Type]
  : never;

/** The payloads of the events that the topic `T` matches. */
export type PayloadOf<Events, T> = PayloadOfType<Events, TypesOf<Events, T>>;

/** What a listener on the topic `T` is called with. */
export type Heard<Events, T> = [T] extends ["*"]
  ? [type: TypesOf<Events, T>, payload: PayloadOf<Events, T>]
  : [T] extends [`${string}*${string}` | readonly unknown[]]
    ? [payload: PayloadOf<Events, T>, type: TypesOf<Events, T>]
  : [payload: PayloadOf<Events, T>];

/** `T`, unless it is or holds a glob that matches no event. */
export type Known<Events, T> = T extends readonly unknown[]
  ? { readonly [Index in keyof T]: Known<Events, T[Index]> }
  : [TypesOf<Events, T>] extends [never] ? { mistake: "no event matches this glob" }
  : T;

/** The options of `bus.on`. */
export interface ListenOptions<Args extends unknown[] = [payload: unknown]>
  extends RegistrationOptions {
  /** Stops after the first event that passes the filter. Default: `false`. */
  once?: boolean;
  /** Gets the listener's arguments, and returns whether to call it. */
  filter?: (...args: Args) => boolean;
}

/** The part of a Standard Schema, such as valibot's, that the bus uses. */
export interface PayloadSchema {
  /** The Standard Schema interface. */
  readonly "~standard": { readonly validate: (value: unknown) => unknown };
}

/** The options of `createBus`. */
export interface BusOptions<Events = Record<string | symbol, unknown>> {
  /**
   * Gets listeners' errors, except under `publish`. Default: `console.error`, with secrets masked.
   */
  onError?: (error: unknown, source: { type: keyof Events | keyof CallEvents }) => unknown;
  /**
   * A schema for each event. Sending an invalid payload throws. An async schema needs `publish`.
   *
   * @remarks Listeners get the payload unchanged. The error leaves out the value that valibot and
   * zod would quote, since it may be a secret.
   */
  schemas?: { readonly [Type in keyof Events]?: PayloadSchema };
}

/** A bus, whatever its events. */
export interface AnyBus {
  /** The listeners by topic. */
  readonly all: ReadonlyMap<unknown, unknown>;
  /** Resolves once every async listener has settled. */
  drain(): Promise<void>;
}

type MittListener<Events> = (payload: Events[keyof Events]) => void;
type MittWildcard<Events> = (type: keyof Events, payload: Events[keyof Events]) => unknown;
type WithoutPayload<Events, Type extends keyof Events> = undefined extends Events[Type] ? Type
  : never;

/** A typed event bus. It is assignable to mitt's `Emitter`. */
export interface Bus<Events extends object = Record<string | symbol, unknown>> extends AnyBus {
  /** mitt's map of listeners by topic. Changes to it take effect. */
  readonly all: Map<keyof Events | "*", MittListener<Events>[] | MittWildcard<Events>[]>;

  /**
   * Adds a listener and returns an {@link Undo}. For a name the listener gets `(payload)`, for a
   * glob or a list `(payload, type)`, and for `"*"` `(type, payload)`.
   *
   * @remarks A glob's `*` also matches dots, and a list hears each event once. At equal `order`,
   * listeners of a name run before those of patterns. A listener that is removed during an emit is
   * skipped, and one that is added waits for the next event. A function that is added twice runs
   * twice, and each undo removes one.
   */
  on<const T extends Topics<Events>>(
    type: T & Known<Events, T>,
    listener: NoInfer<(...args: Heard<Events, T>) => unknown>,
    options?: NoInfer<ListenOptions<Heard<Events, T>>>,
  ): Undo;
  /** Adds a listener where the event's name is a type parameter. */
  on<Type extends keyof Events>(
    type: Type,
    listener: (payload: Events[Type]) => unknown,
    options?: ListenOptions<[payload: Events[Type]]>,
  ): Undo;
  /** Adds a wildcard listener that was typed for mitt. */
  on<T extends "*">(type: T, listener: MittWildcard<Events>, options?: RegistrationOptions): Undo;
  /** The first form again, since the compiler explains a mistake by the last one. */
  on<const T extends Topics<Events>>(
    type: T & Known<Events, T>,
    listener: NoInfer<(...args: Heard<Events, T>) => unknown>,
    options?: NoInfer<ListenOptions<Heard<Events, T>>>,
  ): Undo;

  /** Removes one listener of a topic, or all of them. */
  off(type: Topics<Events>, listener?: (...args: never[]) => unknown): void;

  /** Calls the listeners now. Their errors go to `onError`. */
  emit<Type extends keyof Events>(type: Type, payload: Events[Type]): void;
  /** Emits an event that needs no payload. */
  emit<Type extends keyof Events>(type: WithoutPayload<Events, Type>): void;

  /** Calls the listeners and awaits them. Rejects with an `AggregateError` if any fail. */
  publish<Type extends keyof Events>(type: Type, payload: Events[Type]): Promise<void>;
  /** Publishes an event that needs no payload. */
  publish<Type extends keyof Events>(type: WithoutPayload<Events, Type>): Promise<void>;

  /**
   * Waits for all async listeners, including those that they trigger.
   *
   * @remarks On Cloudflare Workers it waits only for those of the current request.
   */
  drain(): Promise<void>;
}
