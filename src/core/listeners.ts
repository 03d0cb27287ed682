// `bus.on` and `bus.off`. mitt's map `all` is the only store of listeners, so that a change which a
// user makes to it takes effect, as it does in mitt.
import untypedMitt from "mitt";
import type { Listener, Subscriber, Subscription } from "./model.ts";
import { isGlob, matchesGlob } from "./pointcut.ts";
import { callTypes, subscriberOf, subscriptions } from "./registry.ts";
import type { ListenOptions } from "./types/bus.ts";
import { byOrder, orderOf, type Undo, undoable } from "./undo.ts";
import {
  type Callable,
  ensure,
  ensureKnown,
  isFunction,
  isString,
  type Key,
  type Members,
} from "./values.ts";

type Lists = Map<Key, Callable[]>;
type Topics = Key | readonly Key[];

// mitt's declarations describe CommonJS, so Deno and NodeNext take its default import for a namespace.
const mitt = untypedMitt as unknown as () =>
  & { all: Lists }
  & Record<"on" | "off", (topic: Key, listener: Callable) => void>;

export interface Listeners {
  readonly all: Lists;
  /** Goes up when a listener may have been removed, so that an emit in progress can skip it. */
  removals: number;
  on(topics: Topics, listener: Callable, options?: ListenOptions<unknown[]>): Undo;
  off(topics: Topics, listener?: Callable): void;
  /** Whether any topic is a glob or `"*"`. If none is, a type's own list has all its listeners. */
  hasPatterns(): boolean;
  /** Who hears an event of this type, in order. */
  listenersOf(type: Key): Listener[];
  /** Gives `all` to a user, who may be about to change it. */
  lend(): Lists;
}

/** `onCallListeners` is told when the listeners of call events may have changed. */
export function createListeners(onCallListeners: () => void): Listeners {
  const emitter = mitt();
  const { all } = emitter;
  /** The topics in `all` that have a `*`. It is up to date while `all` has `knownSize` topics. */
  let patterns = new Set<string>();
  let knownSize = 0;
  let isLent = false;

  function hasPatterns(): boolean {
    if (all.size !== knownSize) findPatterns();
    // A user who keeps `all` may have swapped a topic for "*", which leaves the size as it was.
    return patterns.size > 0 || isLent && all.has("*");
  }

  function findPatterns(): void {
    patterns = new Set([...all.keys()].filter(isGlob));
    knownSize = all.size;
    onCallListeners();
  }

  function change(topic: Key, edit: () => void): void {
    hasPatterns();
    edit();
    if (all.get(topic)?.length === 0) all.delete(topic);
    knownSize = all.size;
    if (isGlob(topic)) patterns[all.has(topic) ? "add" : "delete"](topic);
    if (isString(topic) && callTypes.some((type) => matchesGlob(topic, type))) onCallListeners();
  }

  // An emit in progress goes on with the list that it began with, so a list may only grow in place.
  const add = (topic: Key, listener: Callable): void =>
    change(topic, () => {
      const last = all.get(topic)?.at(-1);
      emitter.on(topic, listener);
      if (last && inOrder(last, listener) > 0) all.set(topic, [...all.get(topic)!].sort(inOrder));
    });

  const remove = (topic: Key, listener: Callable): void =>
    change(topic, () => {
      all.set(topic, [...all.get(topic) ?? []]);
      emitter.off(topic, listener);
      listeners.removals++;
    });

  function on(topics: Topics, source: Callable, options?: ListenOptions<unknown[]>): Undo {
    const isList = Array.isArray(topics);
    const keys = [topics].flat();
    const isTopic = (key: unknown): boolean => key !== undefined && !(key instanceof RegExp);
    ensure(keys.length > 0 && keys.every(isTopic), "an event or a list of them", topics);
    ensure(isFunction(source), "a function", source);
    ensureKnown(options, ["once", "filter", "order", "signal"]);
    const order = orderOf(options?.order);
    return undoable(options?.signal, (undo) => {
      const subscription = {
        source: source as Members & Callable,
        order,
        undo,
        wrappers: new Map(),
      };
      for (const key of keys) {
        const listener = options || isList ? wrap(subscription, options, isList && key) : source;
        subscription.wrappers.set(key, listener);
      }
      for (const [key, listener] of subscription.wrappers) add(key, listener);
      return () => {
        for (const [key, listener] of subscription.wrappers) remove(key, listener);
        subscription.source = undefined!;
      };
    });
  }

  function off(topics: Topics, source?: Callable): void {
    for (const topic of [topics].flat()) {
      const list = all.get(topic) ?? [];
      const isMeant = (each: Callable) => subscriberOf(each).source as unknown === source;
      for (const listener of source ? list.filter(isMeant).slice(0, 1) : list) {
        remove(topic, listener);
        const subscription = subscriptions.get(listener);
        subscription?.wrappers.delete(topic);
        // The undo lets go of the signal.
        if (subscription?.wrappers.size === 0) subscription.undo();
      }
    }
  }

  function listenersOf(type: Key): Listener[] {
    // On a tie of order: the name, then globs as they came, then "*".
    const topics = new Set([type]);
    for (const glob of hasPatterns() && isString(type) ? patterns : []) {
      if (glob !== "*" && matchesGlob(glob, type as string)) topics.add(glob);
    }
    // A listener on several topics hears an event once, however many of them match.
    const found = new Map<Subscriber, Listener>();
    for (const topic of topics.add("*")) {
      const list = all.get(topic);
      for (const listener of list ?? []) {
        const subscriber = subscriberOf(listener);
        const hear = (payload: unknown): unknown => {
          const current = all.get(topic);
          if (current !== list && !current?.includes(listener)) return undefined;
          if (topic === "*") return listener(type, payload);
          return isGlob(topic) ? listener(payload, type) : listener(payload);
        };
        if (!found.has(subscriber)) found.set(subscriber, { subscriber, type, hear });
      }
    }
    return [...found.values()].sort((first, second) =>
      byOrder(first.subscriber, second.subscriber)
    );
  }

  function lend(): Lists {
    knownSize = -1;
    isLent = true;
    listeners.removals++;
    onCallListeners();
    return all;
  }

  const listeners = { all, removals: 0, on, off, hasPatterns, listenersOf, lend };
  return listeners;
}

const inOrder = (first: Callable, second: Callable): number =>
  byOrder(subscriberOf(first), subscriberOf(second));

/** `listed` is the topic, where it is one of a list. The listener then gets `(payload, type)`. */
function wrap(
  subscription: Subscription,
  { filter, once }: ListenOptions<unknown[]> = {},
  listed: Key | false,
): Callable {
  function wrapper(...heard: unknown[]): unknown {
    const source = subscription.source as Callable | undefined;
    if (listed === "*") heard.reverse();
    else if (listed !== false) heard[1] ??= listed;
    if (filter && !filter(...heard)) return undefined;
    if (once) subscription.undo();
    return source?.(...heard);
  }
  subscriptions.set(wrapper, subscription);
  return wrapper;
}
