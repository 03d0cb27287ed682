// `bus.all`, mitt's map of listeners, kept in step with the topics in both directions.
import untypedMitt from "mitt";
import type { Subscription } from "./delivery.ts";
import type { Topics } from "./topics.ts";
import { type Callable, define, type Key } from "./values.ts";

type Lists = Map<Key, Callable[]>;

// mitt's declarations describe CommonJS, so Deno and NodeNext take its default import for a namespace.
const mitt = untypedMitt as unknown as (
  lists: Pick<Lists, "get" | "set">,
) => Record<"on" | "off", (key: Key, listener: Callable) => void>;

/** Removing from a list takes time in proportion. A longer one is emptied, and refilled on demand. */
export const maxListInStep = 100;

export interface ListenerMap {
  readonly all: Lists;
  add(key: Key, subscription: Subscription): void;
  remove(key: Key, subscription: Subscription): void;
  /** Takes in what was changed through `all`. Call it before anything reads the topics. */
  catchUp(): void;
}

export function createListenerMap(
  topics: Topics,
  subscriptionFor: (key: Key, listener: Callable) => Subscription,
): ListenerMap {
  const all: Lists = new Map();
  // These go past the methods below, which take every access for a user's.
  const lists = { get: all.get.bind(all), set: all.set.bind(all), delete: all.delete.bind(all) };
  const emitter = mitt(lists);
  /** The topics whose lists a user has had in hand, and may have changed. */
  const lent = new Set<Key>();

  function lend(key: Key): void {
    const subscriptions = topics.of(key);
    if (!lent.has(key) && lists.get(key)?.length !== subscriptions.size) {
      lists.get(key)?.splice(0);
      for (const { listener } of subscriptions) emitter.on(key, listener!);
    }
    lent.add(key);
    topics.outdate(key);
  }

  function takeBack(key: Key): void {
    const listed = lists.get(key) ?? [];
    const known = [...topics.of(key)];
    let kept = 0;
    for (const subscription of known) {
      if (subscription.listener === listed[kept]) kept++;
      else topics.remove(key, subscription);
    }
    for (const listener of listed.slice(kept)) topics.add(key, subscriptionFor(key, listener));
  }

  function catchUp(): void {
    for (const key of lent) {
      lent.delete(key);
      takeBack(key);
    }
  }

  function watch(name: Key, reach: "one" | "every"): void {
    const original = Reflect.get(all, name) as Callable;
    define(all, name, (...args: [Key]) => {
      for (const key of reach === "one" ? [args[0]] : all.keys()) lend(key);
      const result = Reflect.apply(original, all, args);
      // An emit in progress must skip what has gone.
      if (name === "delete" || name === "clear") catchUp();
      return result;
    });
  }
  for (const name of ["get", "set", "delete"]) watch(name, "one");
  for (const name of ["clear", "forEach", "values", "entries", Symbol.iterator]) {
    watch(name, "every");
  }

  return {
    all,
    catchUp,

    add(key, subscription) {
      emitter.on(key, subscription.listener!);
      topics.add(key, subscription);
    },

    remove(key, subscription) {
      const list = lists.get(key)!;
      if (list.length > maxListInStep) list.length = 0;
      else emitter.off(key, subscription.listener!);
      topics.remove(key, subscription);
      if (topics.of(key).size === 0) lists.delete(key);
    },
  };
}
