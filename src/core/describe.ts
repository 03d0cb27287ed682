import { ensure } from "./ensure.ts";
import { ADVICE_KINDS, type Entry, PHASES } from "./entry.ts";
import type { Hub } from "./hub.ts";
import { isOrdinary } from "./pointcut.ts";
import { byOrder } from "./registration.ts";
import type { MethodInfo } from "./types/aspect.ts";
import { isFunction } from "./values.ts";
import { methodsOf, weavers } from "./weaver.ts";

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
}

/** A method, with all that applies to it. */
export interface MethodDescription extends MethodInfo {
  /** Outermost first. */
  readonly advice: readonly Applied[];
  /** In the order in which they are told. */
  readonly listeners: readonly Applied[];
}

function applying(entries: Entry[], wanted: Entry["kinds"], info: MethodInfo): Applied[] {
  return entries.filter(({ kinds, select }) => kinds === wanted && select(info)).map((entry) => ({
    source: entry.source!,
    pointcut: entry.pointcut,
    kinds: wanted.filter((kind) => entry.source![kind]),
    order: entry.order,
    conditional: isFunction(entry.select(info)) || !!entry.filter,
  }));
}

/** The listeners of `bus.on` that hear call events, each once. */
function subscribersOf(hub: Hub): Applied[] {
  const found = new Map<unknown, Applied>();
  for (const phase of PHASES) {
    for (const { source, order } of hub.routesOf("call:" + phase)) {
      const kinds = [...new Set(found.get(source)?.kinds).add(phase)];
      found.set(source, {
        source: source as object,
        pointcut: undefined,
        kinds,
        order,
        conditional: false,
      });
    }
  }
  return [...found.values()];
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
  const weaver = weavers.get(advised);
  ensure(weaver, "what aspect() returned", advised);
  const entries = [...weaver.hub.entries, ...weaver.entries].sort(byOrder);
  const subscribers = subscribersOf(weaver.hub);
  return methodsOf(weaver).flatMap(([, info]) => {
    const advice = applying(entries, ADVICE_KINDS, info);
    const listeners = [...applying(entries, PHASES, info), ...isOrdinary(info) ? subscribers : []];
    const isListed = isOrdinary(info) || advice.length || listeners.length;
    return isListed ? { ...info, advice, listeners: listeners.sort(byOrder) } : [];
  });
}
