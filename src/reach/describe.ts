// Tells what applies to the methods of an object, and what is registered on a bus.
import { selectsAny } from "../core/guards.ts";
import type { AnyBus, MethodInfo } from "../core/mod.ts";
import type { AdvisedObject, Method, Registration, Registry } from "../core/model.ts";
import { recordOf, registrationsOn } from "../core/object.ts";
import { isOrdinary, matchesGlob, matchOf } from "../core/pointcut.ts";
import { ADVICE_KINDS, PHASES } from "../core/registration.ts";
import { callTypes, membersOn, registries, subscriberOf } from "../core/registry.ts";
import { byOrder } from "../core/undo.ts";
import { type Callable, ensure, isString, type Key } from "../core/values.ts";
import { constructionOf } from "./functions.ts";

/** One registration that applies to a method. */
export interface Applied {
  /** The aspect, the listeners object of `onCall`, or the function given to `bus.on`. */
  readonly source: object;
  /** Its pointcut; `undefined` for a `bus.on` listener. */
  readonly pointcut: unknown;
  /** What it has: `"around"`, `"before"` and so on, or `"start"`, `"return"` and `"throw"`. */
  readonly kinds: readonly string[];
  /** The order that it was registered with. */
  readonly order: number;
  /** Whether it is decided call by call. */
  readonly conditional: boolean;
  /** Where it was registered, if not on the object itself: `"bus"`, or the name of a deep object. */
  readonly from?: string;
}

/** An entry of {@link describeMethods}. */
export interface MethodDescription extends MethodInfo {
  /** Outermost first. */
  readonly advice: readonly Applied[];
  /** In the order in which they are told. */
  readonly listeners: readonly Applied[];
}

/**
 * Lists an advised object's methods, each with its current advice and listeners.
 *
 * @remarks Methods that wildcards skip are listed only if a pointcut names them. Methods that a
 * getter returns are not listed.
 *
 * @example
 * ```ts
 * import { aspect, before, describeMethods } from "callweave";
 *
 * const users = aspect({ find() {}, save() {} });
 * before(users, "save", () => {});
 * for (const { method, advice } of describeMethods(users)) console.log(method, advice.length);
 * ```
 */
export function describeMethods(advised: object): MethodDescription[] {
  const object = recordOf(advised);
  ensure(object, "what aspect() returned", advised);
  const { registry } = object;
  const subscribers = subscribersOf(registry);
  return listMethods(object).flatMap((each) => {
    const { target, name, method, fn, tags, methodTags } = each.info;
    const advice = applying(each, false);
    const isHeard = matchOf(registry.busListeners, each);
    const listeners = [...applying(each, true), ...isHeard ? subscribers : []].sort(byOrder);
    // `new` on a plain function runs what its call does, so it is listed only where it is named.
    const isNamed = each === constructionOf(object)
      ? registrationsOn(object).some((registration) => registration.select(each.info))
      : advice.length + listeners.length > 0;
    if (!isOrdinary(each.info) && !isNamed) return [];
    return { target, name, method, fn, tags, methodTags, advice, listeners };
  });
}

/** The methods of `object` that show without running a getter. */
export const listMethods = (object: AdvisedObject): Method[] =>
  [...object.kind.methods(object)].filter((method) => !!method);

/** One listener, on one topic. */
export interface Subscribed {
  readonly topic: Key;
  /** The function that was given to `bus.on`. A durable listener has only a name. */
  readonly source: object | undefined;
  readonly name: string;
  readonly order: number;
}

/** What `callweave/durable` gives to a bus. It lists the durable listeners that it stores events for. */
interface DurableSource {
  "~durable"(): { name: string; topics: readonly string[] }[];
}

export const isDurableSource = (source: object): source is DurableSource => "~durable" in source;

/** All that is registered on a bus. */
export interface BusDescription {
  readonly events: Subscribed[];
  readonly advice: Applied[];
  readonly listeners: Applied[];
  /** The advice that has selected no method so far. */
  readonly unmatched: Applied[];
}

/** Nothing, if `bus` is none. */
export function describeBus(bus: object): BusDescription | undefined {
  const registry = registries.get(bus);
  if (!registry) return undefined;
  const registrations = [...registry.registrations].sort(byOrder);
  const advice = registrations.filter(({ listeners }) => !listeners);
  const listeners = registrations.filter(({ listeners }) => listeners);
  const hasMatched = (each: Registration): boolean =>
    each.hasMatched ||= selectsAny(membersOn(registry), each.pointcut, each.select);
  return {
    events: eventListenersOf(bus as AnyBus),
    advice: advice.map(describe),
    listeners: [...listeners.map(describe), ...subscribersOf(registry)].sort(byOrder),
    unmatched: advice.filter((each) => !hasMatched(each)).map(describe),
  };
}

/** Sorted by topic, and within one in the order in which they are told. */
function eventListenersOf({ all }: AnyBus): Subscribed[] {
  const found: Subscribed[] = [];
  const durables = new Set<string>();
  for (const [topic, listeners] of all as Map<Key, Callable[]>) {
    for (const subscriber of listeners.map(subscriberOf)) {
      const { source = {}, order } = subscriber;
      if (!isDurableSource(source)) {
        if (!isCallTopic(topic)) found.push({ topic, source, name: nameOfSource(source), order });
        continue;
      }
      for (const { name, topics } of source["~durable"]()) {
        if (durables.has(name)) continue;
        durables.add(name);
        for (const topic of topics) found.push({ topic, source: undefined, name, order });
      }
    }
  }
  const textOf = ({ topic }: Subscribed): string => String(topic);
  return found.sort((first, second) => textOf(first).localeCompare(textOf(second), "en"));
}

/** Its listeners are listed with those of `onCall`. */
const isCallTopic = (topic: Key): boolean =>
  isString(topic) && topic.startsWith("call:") &&
  callTypes.some((type) => matchesGlob(topic, type));

function describe({ source, pointcut, listeners, order, filter }: Registration): Applied {
  const kinds = [...listeners ? PHASES : ADVICE_KINDS].filter((kind) => source![kind]);
  return { source: source!, pointcut, kinds, order, conditional: !!filter };
}

function applying(method: Method, areListeners: boolean): Applied[] {
  const { registry, scopes, name } = method.object;
  return [registry, ...scopes].flatMap((scope) => {
    const origin = scope.name !== name && { from: scope.name ?? "bus" };
    return [...scope.registrations].flatMap((registration) => {
      const match = !!registration.listeners === areListeners && matchOf(registration, method);
      if (!match) return [];
      const conditional = match !== true || !!registration.filter;
      return { ...describe(registration), conditional, ...origin };
    });
  }).sort(byOrder);
}

/** The listeners of `bus.on` that hear call events, each once. */
function subscribersOf({ busListeners }: Registry): Applied[] {
  const found = new Map<unknown, Applied>();
  for (const { subscriber: { source, order }, type } of busListeners.listeners!()) {
    const kinds = [...new Set(found.get(source)?.kinds).add(String(type).slice("call:".length))];
    const described = { source: source!, pointcut: undefined, kinds, order };
    found.set(source, { ...described, conditional: false, from: "bus" });
  }
  return [...found.values()];
}

/** What to call an aspect, a listeners object or a function. Empty where nothing in it has a name. */
export function nameOfSource(source: object, kinds: readonly string[] = PHASES): string {
  const members = source as Record<string, { name?: unknown } | undefined>;
  const names = [
    members.name,
    members.constructor?.name,
    ...kinds.map((kind) => members[kind]?.name),
  ];
  // A function written in an object is named after its key, which says nothing new.
  const isTelling = (name: unknown) =>
    typeof name === "string" &&
    !["", "Object", "Function", "AsyncFunction", ...kinds].includes(name);
  return names.find(isTelling) as string | undefined ?? "";
}
