import { type AnyBus, type Applied, completeOptions, describeMethods, isAdvised } from "../mod.ts";
import { type BusDescription, describeBus, isDurableSource, nameOfSource } from "../internal.ts";
import {
  type BusExplanation,
  busTextOf,
  type ExplainedStep,
  type Explanation,
  roleOf,
  textOf,
} from "./explanation.ts";
import { type Arrow, flowchartOf } from "./flowchart.ts";

/**
 * Lists the advice and listeners of a bus, or of each method of an advised object. Print the
 * result, or read its fields.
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

function explainBus(bus: BusDescription): BusExplanation {
  const data = {
    events: bus.events.map(({ topic, name, order, source }) => ({
      topic,
      name,
      order,
      ...!source && { durable: true as const },
    })),
    advice: bus.advice.map(stepOf),
    listeners: bus.listeners.map(stepOf),
    unmatched: bus.unmatched.map(stepOf),
  };
  const toMermaid = (): string => flowchartOf(arrowsOf(bus));
  const shown: object = shownAs(data, () => busTextOf(data));
  return Object.defineProperty(shown, "toMermaid", { value: toMermaid }) as BusExplanation;
}

function arrowsOf({ events, listeners, advice }: BusDescription): Arrow[] {
  function callArrow(applied: Applied, isAdvice: boolean): Arrow {
    const step = stepOf(applied);
    const text = applied.pointcut === undefined ? '"*"' : step.pointcut;
    return {
      from: { kind: "calls", key: text, text: `calls of ${text}` },
      to: { kind: isAdvice ? "advice" : roleOf(step), key: applied.source, text: step.name },
      label: step.kinds.join(", "),
    };
  }
  return [
    ...events.map(({ topic, source, name }): Arrow => ({
      from: { kind: "event", key: topic, text: String(topic) },
      to: { kind: source ? "listener" : "durable", key: source ?? name, text: name },
    })),
    ...listeners.map((each) => callArrow(each, false)),
    ...advice.map((each) => callArrow(each, true)),
  ];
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
    ...isDurableSource(source) && { durable: true },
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
