// `bus.on` and `bus.off`.
import type { Subscription } from "./delivery.ts";
import { isGlob } from "./glob.ts";
import { createListenerMap, type ListenerMap, maxListInStep } from "./listener-map.ts";
import { ensure } from "./refuse.ts";
import type { Topics } from "./topics.ts";
import type { ListenOptions } from "./types/bus.ts";
import { orderOf } from "./order.ts";
import { type Undo, undoable } from "./undo.ts";
import { type Callable, isFunction, type Key } from "./values.ts";

type TopicKeys = Key | readonly Key[];

export interface Listeners extends Pick<ListenerMap, "all" | "catchUp"> {
  on(keys: TopicKeys, listener: Callable, options?: ListenOptions<unknown[]>): Undo;
  off(keys: TopicKeys, listener?: Callable): void;
}

/** One `on` with options or several topics. It stands in `all` as a wrapper. */
interface Group {
  readonly source: Callable;
  readonly order: number;
  readonly undo: Undo;
  topicsLeft: number;
}

const groupOfWrapper = /* @__PURE__ */ new WeakMap<Callable, Group>();

function subscriptionFor(key: Key, listener: Callable): Subscription {
  const group = groupOfWrapper.get(listener);
  const receives = key === "*" ? "type, payload" : isGlob(key) ? "payload, type" : "payload";
  return { listener, source: group?.source ?? listener, order: group?.order ?? 0, receives, group };
}

/** On several topics, a listener gets `(payload, type)` from each. */
function withPayloadAndType(key: Key, listener: Callable): Callable {
  if (key === "*") return (type, payload) => listener(payload, type);
  return (payload, type = key) => listener(payload, type);
}

export function createListeners(topics: Topics): Listeners {
  const { all, add, remove, catchUp } = createListenerMap(topics, subscriptionFor);

  function find(
    key: Key,
    field: "listener" | "source",
    wanted: Callable,
  ): Subscription | undefined {
    for (const subscription of topics.of(key)) {
      if (subscription[field] === wanted) return subscription;
    }
  }

  function subscribe(key: Key, listener: Callable): () => void {
    const subscription = subscriptionFor(key, listener);
    add(key, subscription);
    return () => {
      catchUp();
      // As in mitt, the first of equal listeners goes, except where looking for it would be slow.
      const isLong = topics.of(key).size > maxListInStep;
      const current = isLong && subscription.listener
        ? subscription
        : find(key, "listener", listener);
      if (current) remove(key, current);
    };
  }

  function on(keys: TopicKeys, source: Callable, options?: ListenOptions<unknown[]>): Undo {
    const isList = Array.isArray(keys);
    const distinct: Key[] = isList ? [...new Set(keys)] : [keys];
    const isTopic = (key: unknown): boolean => key !== undefined && !(key instanceof RegExp);
    ensure(distinct.length > 0 && distinct.every(isTopic), "an event or a list of them", keys);
    ensure(isFunction(source), "a function", source);
    const order = orderOf(options ?? {});
    catchUp();
    return undoable(options?.signal, (undo) => {
      if (!options && !isList) return subscribe(keys as Key, source);
      const withOptions: Callable = (...heard) => {
        if (options?.filter && !options.filter(...heard)) return;
        if (options?.once) undo();
        return source(...heard);
      };
      const group = { source, order, undo, topicsLeft: distinct.length };
      const removers = distinct.map((key) => {
        const wrapper = isList ? withPayloadAndType(key, withOptions) : withOptions;
        groupOfWrapper.set(wrapper, group);
        return subscribe(key, wrapper);
      });
      return () => removers.forEach((remover) => remover());
    });
  }

  function off(keys: TopicKeys, listener?: Callable): void {
    catchUp();
    for (const key of [keys].flat()) {
      for (const subscription of listener ? [find(key, "source", listener)] : [...topics.of(key)]) {
        if (!subscription) continue;
        const group = subscription.group as Group | undefined;
        remove(key, subscription);
        // The undo lets go of the signal.
        if (group && --group.topicsLeft === 0) group.undo();
      }
    }
  }

  return { all, catchUp, on, off };
}
