import { audienceOf } from "./announce.ts";
import { weaverOf } from "./attach.ts";
import type { Match } from "./match.ts";
import { adviceOf, listenersOf } from "./method.ts";
import { ADVICE_KINDS, PHASES } from "./entry.ts";
import type { MethodInfo } from "./types/aspect.ts";
import { methodsOf } from "./weaver.ts";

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

const toApplied = (kinds: readonly string[]) => ({ entry, verdict }: Match): Applied => ({
  source: entry.source as object,
  pointcut: entry.pointcut,
  kinds: kinds.filter((_, index) => entry.handlers[index]),
  order: entry.order,
  conditional: verdict !== true || !!entry.filter,
});

/**
 * Lists the methods of an advised object, with the advice and listeners that apply now. Methods
 * that wildcards skip are listed only where something names them.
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
  const weaver = weaverOf(advised);
  // Those that a getter gave out are known only from having been met.
  const met = [...weaver.methods.values()].filter(({ info }) => info.method in weaver.target);
  const methods = new Map([...met, ...methodsOf(weaver)].map((each) => [each.info.method, each]));
  return [...methods.values()].flatMap((method) => {
    const advice = adviceOf(method).map(toApplied(ADVICE_KINDS));
    const listeners = audienceOf(method, weaver.hub, listenersOf(method)).map(toApplied(PHASES));
    const isListed = !method.onlyByName || advice.length || listeners.length;
    return isListed ? { ...method.info, advice, listeners } : [];
  });
}
