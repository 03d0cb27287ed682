// Tells what applies to the methods of an object, and what is registered on a bus.
import { type Method, recordOf, scopesOf } from "./advised.ts";
import { matchesOn } from "./attach.ts";
import { callTypes, type Hub, hubs } from "./hub.ts";
import { isHeardByBus, verdictOn } from "./plan.ts";
import { isOrdinary } from "./pointcut.ts";
import { ensure } from "./refuse.ts";
import { PHASES, type Registration } from "./registration.ts";
import { listMethods } from "./selection.ts";
import type { MethodInfo } from "./types/aspect.ts";
import { byOrder } from "./order.ts";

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

/** A method, with all that applies to it. */
export interface MethodDescription extends MethodInfo {
  /** Outermost first. */
  readonly advice: readonly Applied[];
  /** In the order in which they are told. */
  readonly listeners: readonly Applied[];
}

/**
 * Lists the methods of an advised object, with the advice and listeners that apply now. Methods
 * that wildcards skip are listed only where something names them, and those that a getter gives
 * out are not listed.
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
  const subscribers = subscribersOf(object.hub);
  return listMethods(object).flatMap((method) => {
    const advice = applying(method, true);
    const listeners = [...applying(method, false), ...isHeardByBus(method) ? subscribers : []];
    // `new` on a plain function runs what its call does, so it is listed only where it is named.
    const isNamed = method === object.construction
      ? scopesOf(object).some(({ registrations }) =>
        [...registrations].some((registration) => registration.select(method.info))
      )
      : advice.length + listeners.length > 0;
    const isListed = isOrdinary(method.info) || isNamed;
    return isListed ? { ...method.info, advice, listeners: listeners.sort(byOrder) } : [];
  });
}

/** All that is registered for the calls on a bus. */
export interface BusDescription {
  readonly advice: Applied[];
  readonly listeners: Applied[];
  /** The advice that has selected no method so far. */
  readonly unmatched: Applied[];
}

/** Nothing, if `bus` is none. */
export function describeBus(bus: object): BusDescription | undefined {
  const hub = hubs.get(bus);
  if (!hub) return undefined;
  const registrations = [...hub.registrations].sort(byOrder);
  const advice = registrations.filter(({ isAdvice }) => isAdvice);
  const listeners = registrations.filter(({ isAdvice }) => !isAdvice);
  return {
    advice: advice.map(describe),
    listeners: [...listeners.map(describe), ...subscribersOf(hub)].sort(byOrder),
    unmatched: advice.filter((registration) => !matchesOn(hub, registration)).map(describe),
  };
}

function describe({ source, pointcut, kinds, order, filter }: Registration): Applied {
  const given = kinds.filter((kind) => source![kind]);
  return { source: source!, pointcut, kinds: given, order, conditional: !!filter };
}

function applying(method: Method, isAdvice: boolean): Applied[] {
  return scopesOf(method.object).flatMap((scope) => {
    const origin = scope.name !== method.object.name && { from: scope.name ?? "bus" };
    return [...scope.registrations].flatMap((registration) => {
      const verdict = registration.isAdvice === isAdvice && verdictOn(registration, method);
      if (!verdict) return [];
      const conditional = typeof verdict === "function" || !!registration.filter;
      return { ...describe(registration), conditional, ...origin };
    });
  }).sort(byOrder);
}

/** The listeners of `bus.on` that hear call events, each once. */
function subscribersOf(hub: Hub): Applied[] {
  const found = new Map<unknown, Applied>();
  callTypes.forEach((type, phase) => {
    for (const { source, order } of hub.audienceOf(type)) {
      const kinds = [...new Set(found.get(source)?.kinds).add(PHASES[phase]!)];
      const subscriber = { source: source as object, pointcut: undefined, kinds, order };
      found.set(source, { ...subscriber, conditional: false, from: "bus" });
    }
  });
  return [...found.values()];
}
