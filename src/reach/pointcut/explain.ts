import { type AnyBus, type Applied, completeOptions, describeMethods, isAdvised } from "../mod.ts";
import { type BusDescription, describeBus, nameOfSource } from "../internal.ts";
import {
  type BusExplanation,
  busTextOf,
  type ExplainedStep,
  type Explanation,
  textOf,
} from "./explanation.ts";

/**
 * Lists what is registered on a bus, and the advice there that has matched nothing so far.
 *
 * @example
 * ```ts
 * import { aspect, before, createBus } from "callweave";
 * import { explain } from "callweave/pointcut";
 *
 * const bus = createBus();
 * before(bus, "*.purge", function requireAdmin() {});
 * aspect({ remove() {} }, { bus });
 * console.log(explain(bus).unmatched.map(({ name }) => name)); // [ "requireAdmin" ]
 * ```
 */
export function explain(bus: AnyBus): BusExplanation;
/**
 * Lists each method of an advised object with the advice and listeners that apply now, in order.
 * Print it, or read its fields.
 *
 * A method is missing if wildcards skip it or a getter gives it out. "Decided per call" marks what
 * depends on arguments, a flow or a filter, and a method that may start a flow. Listed advice is
 * still skipped where advice further out does not proceed. In a browser, print `String()` of it.
 *
 * @example
 * ```ts
 * import { aspect, before } from "callweave";
 * import { explain, pointcut } from "callweave/pointcut";
 *
 * const users = aspect({ find() {}, save() {} }, { name: "Users" });
 * before(users, pointcut("execution(* save(..))"), function requireAdmin() {});
 * console.log(explain(users));
 * // Users
 * //   find: nothing applies
 * //   save
 * //     advice  before  requireAdmin  execution(* save(..))
 * ```
 */
export function explain(advised: object): Explanation;
export function explain(subject: object): Explanation | BusExplanation {
  if (isAdvised(subject)) return explainObject(subject);
  const bus = describeBus(subject);
  if (bus) return explainBus(bus);
  throw new TypeError(
    "Cannot explain: this is not an advised object or a bus. Pass what aspect() returned; calls on " +
      "the plain target go past its advice and listeners",
  );
}

function explainBus({ advice, listeners, unmatched }: BusDescription): BusExplanation {
  const data = {
    advice: advice.map(stepOf),
    listeners: listeners.map(stepOf),
    unmatched: unmatched.map(stepOf),
  };
  return shownAs(data, () => busTextOf(data));
}

function explainObject(advised: object): Explanation {
  const described = describeMethods(advised).filter(({ method }) => method !== completeOptions);
  const data = {
    name: described[0]?.name ?? "",
    tags: [...described[0]?.tags ?? []],
    methods: described.map(({ method, methodTags, advice, listeners }) => ({
      method,
      methodTags: [...methodTags],
      advice: advice.map(stepOf),
      listeners: listeners.map(stepOf),
    })),
  };
  return shownAs(data, () => textOf(data));
}

function shownAs<Data extends object>(data: Data, text: () => string): Data {
  return Object.defineProperties(data, {
    toString: { value: text },
    [Symbol.for("nodejs.util.inspect.custom")]: { value: text },
  });
}

function stepOf({ source, pointcut, kinds, order, conditional, from }: Applied): ExplainedStep {
  const shown = pointcut === undefined ? "bus.on" : pointcutText(pointcut);
  return {
    name: nameOfSource(source, kinds),
    kinds,
    pointcut: shown,
    order,
    conditional,
    ...from && { from },
  };
}

function pointcutText(pointcut: unknown): string {
  if (typeof pointcut === "string") return JSON.stringify(pointcut);
  if (Array.isArray(pointcut)) return `[${pointcut.map(pointcutText).join(", ")}]`;
  if (typeof pointcut === "function" && !Object.hasOwn(pointcut, "toString")) {
    return ["", "pointcut", "not"].includes(pointcut.name) ? "a predicate" : `${pointcut.name}()`;
  }
  const negated = (pointcut as { not?: unknown }).not;
  if (negated === undefined) return String(pointcut);
  // In an array, two negations narrow the rest. `@use` joins a method and a pointcut that way.
  const required = (negated as { not?: unknown }).not;
  return required ? `only if ${pointcutText(required)}` : `{ not: ${pointcutText(negated)} }`;
}
