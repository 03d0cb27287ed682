// `@on`, and `subscribe`, which starts the listeners that it marks.
import * as v from "valibot";
import type {
  AnyBus,
  Bus,
  CallEvents,
  ListenOptions,
  RegistrationOptions,
  Undo,
} from "../../core/mod.ts";
import { type Callable, define, isKey, isObject, type Key } from "../../core/values.ts";
import type { Heard, Known, Topic } from "../../core/types/bus.ts";
import { recordOf, sharedState, undoable } from "../../core/internal.ts";
import { check, once, optionsOf, refusal, satisfying } from "../../support/options/mod.ts";
import { classOf, type Declaration, type Listening } from "./declarations.ts";
import { settingsOf } from "./settings.ts";
import { type OnField, type OnMethod, siteOf } from "./site.ts";

/** Types {@link on} for one bus: `const onShop: On<ShopEvents> = on`. */
export interface On<Events> {
  /** On an event's name, the method has to take its payload. */
  <Type extends keyof (Events & CallEvents) & (string | symbol)>(
    type: Type,
    options?: ListenOptions<[payload: (Events & CallEvents)[Type]]>,
  ):
    & OnMethod<(payload: (Events & CallEvents)[Type]) => unknown>
    & OnField<(payload: (Events & CallEvents)[Type]) => unknown>;
  /** On a list of topics, it has to take the payload of each, and gets the event's name next. */
  <const Types extends readonly (Topic<Events> & (string | symbol))[]>(
    types: Types & Known<Events, Types>,
    options?: NoInfer<ListenOptions<Heard<Events, Types>>>,
  ):
    & OnMethod<(...args: Heard<Events, Types>) => unknown>
    & OnField<(...args: Heard<Events, Types>) => unknown>;
  /** On a glob, it may take anything. */
  (type: `${string}*${string}`, options?: ListenOptions<never[]>): OnMethod & OnField;
}

const registrationEntries = (): v.ObjectEntries => ({
  order: v.optional(v.number()),
  signal: satisfying(
    (signal?: AbortSignal) => !signal || typeof signal.addEventListener === "function",
    "must be an AbortSignal",
  ),
});

const subscribeOptions = /* @__PURE__ */ once(() => optionsOf(registrationEntries()));

/**
 * Marks a method as a listener, with the topic and options of `bus.on`. It starts listening with
 * {@link subscribe}, or at construction under `@advised({ bus })`.
 *
 * @remarks It also works on a field that holds a function. The method's advice applies. A subclass
 * inherits the listener and has its override called. An override with its own `@on` takes over the
 * topics that it names.
 *
 * @example
 * ```ts
 * import { createBus } from "callweave";
 * import { advised, on } from "callweave/decorators";
 *
 * const bus = createBus<{ "user.registered": { email: string } }>();
 *
 * @advised({ bus })
 * class Greeter {
 *   @on("user.registered")
 *   welcome({ email }: { email: string }) {
 *     console.log(`Welcome, ${email}`);
 *   }
 * }
 * new Greeter();
 * bus.emit("user.registered", { email: "user@example.com" }); // Welcome, user@example.com
 * ```
 */
export function on(
  type: string | symbol | readonly (string | symbol)[],
  options: ListenOptions<never[]> = {},
): OnMethod & OnField {
  const action = "use @on(...)";
  const topics = [type].flat();
  if (!topics.length || !topics.every((topic) => isKey(topic) && topic)) {
    throw refusal(action, "the event must be a name, a glob, a symbol or a list of them", type);
  }
  const entries = { once: v.unknown(), filter: v.optional(v.function()), ...registrationEntries() };
  check(action, optionsOf(entries), options);
  return (...args: unknown[]): unknown => {
    const site = siteOf("on", args);
    if (site.kind === "class") return site.refuse("it goes on a method");
    return site.declare({
      listens: { topics: isKey(type) ? type : topics, options },
      read: site.read,
    });
  };
}

export function checkBus(action: string, bus: unknown): void {
  const { on, drain } = Object(bus);
  if (typeof on !== "function" || typeof drain !== "function") {
    throw refusal(action, "the bus must come from createBus()", bus);
  }
}

const subscriptions = /* @__PURE__ */ sharedState(
  "decorators.subscriptions",
  new WeakMap<object, WeakMap<AnyBus, Undo>>(),
);

/**
 * Subscribes an object's `@on` methods to a bus, or a class's static ones, and returns an `Undo`.
 * Subscribing again replaces the first subscription. The options are `signal` and a default
 * `order`.
 *
 * @param options Its `order` applies where `@on` gives none.
 *
 * @example
 * ```ts
 * import { createBus } from "callweave";
 * import { on, subscribe } from "callweave/decorators";
 *
 * class Stock {
 *   @on("order.placed")
 *   reserve(sku: string) {
 *     console.log("reserved", sku);
 *   }
 * }
 * const bus = createBus<{ "order.placed": string }>();
 * const undo = subscribe(new Stock(), bus);
 * bus.emit("order.placed", "A-7"); // reserved A-7
 * undo();
 * ```
 */
export function subscribe(object: object, bus: AnyBus, options: RegistrationOptions = {}): Undo {
  if (!isObject(object)) throw refusal("subscribe", "the first argument must be an object", object);
  checkBus("subscribe", bus);
  check("subscribe", subscribeOptions(), options);
  const target = behindProxies(object);
  const listeners = listenersOf(object, target);

  const undo = undoable(options.signal, () => {
    const undos = listeners.map(({ topics, listener, options: own }) =>
      (bus as Bus).on(topics as Key, listener, { order: options.order, ...own as object })
    );
    return () => undos.forEach((each) => each());
  });
  const byBus = subscriptions.get(target) ?? new WeakMap();
  byBus.get(bus)?.();
  subscriptions.set(target, byBus.set(bus, undo));
  return undo;
}

export const hasListeners = (object: object): boolean =>
  classOf(behindProxies(object)).declarations.some(({ listens }) => listens);

/** Whether `@advised` subscribes the instances of this class to `bus` as they are made. */
export const subscribesItself = (instance: object, bus: AnyBus): boolean =>
  settingsOf(classOf(instance), instance).bus === bus;

/** A proxy does not have its target's `#private` members. */
function behindProxies(object: object): object {
  const target = recordOf(object)?.target ?? object;
  return target === object ? object : behindProxies(target);
}

/** The `@on` methods of `object`, base class first. */
function listenersOf(object: object, target: object): (Listening & { listener: Callable })[] {
  const { name } = typeof object === "function" ? object : object.constructor ?? Object;
  const marked = classOf(target).declarations.filter(({ listens }) => listens);
  if (!marked.length) {
    const hint = typeof object === "function"
      ? "static method has @on; pass an instance"
      : "method has @on";
    throw new TypeError(`Cannot subscribe ${name}: no ${hint}`);
  }
  return marked.flatMap(({ key, listens, read }, index) => {
    const self = read ? target : object;
    const method = () => (read ? read(self) : Reflect.get(self, key!)) as Callable;
    if (typeof method() !== "function") {
      throw new TypeError(`Cannot subscribe ${name}: ${String(key)} has @on but is not a function`);
    }
    // An override that names the same topic takes it over. Nothing overrides a `#private` method.
    const taken = read
      ? []
      : marked.slice(0, index).filter((each) => each.key === key).flatMap(topicsOf);
    const left = topicsOf({ listens }).filter((topic) => !taken.includes(topic));
    if (!left.length) return [];
    const listener: Callable = (...args) => Reflect.apply(method(), self, args);
    define(listener, "name", `${name}.${String(key)}`);
    const { topics, options } = listens!;
    return { topics: isKey(topics) ? topics : left, options, listener };
  }).reverse();
}

const topicsOf = ({ listens }: Pick<Declaration, "listens">): Key[] => [listens!.topics].flat();
