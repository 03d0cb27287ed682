import { isObject } from "../../core/values.ts";
import * as v from "valibot";
import { aroundAsStep } from "../../support/steps.ts";
import { listening, sharedState, type Step } from "../../core/internal.ts";
import { hasMethods } from "../../support/values.ts";
import { describeError, isMarkedExpected } from "../../support/errors/mod.ts";
import type { Aspect, Call } from "../../core/mod.ts";
import {
  checkAspectOptions,
  type Placement,
  satisfying,
  wholeNumber,
} from "../../support/options/mod.ts";
import { cut } from "../../support/snapshot/internal.ts";
import {
  type Instruments,
  type Meter,
  meterInstruments,
  type OutcomeLabel,
  type PromClient,
  promInstruments,
  type PromRegistry,
} from "./instruments.ts";

/** The options of `callMetrics`. Give either `meter` or `promClient`. */
export interface CallMetricsOptions extends Placement {
  /** An OpenTelemetry meter. */
  readonly meter?: Meter;
  /** The prom-client module. */
  readonly promClient?: PromClient;
  /** A prom-client registry. Default: the global one. */
  readonly registry?: PromRegistry;
  /** Default: -850,000, so that refused calls count and retries count once. */
  readonly order?: number;
  /**
   * Selects errors to count as `expected` instead of `fault`. Default: those with `expected: true`,
   * and web frameworks' 4xx errors.
   */
  readonly isExpected?: (error: unknown, call: Call) => boolean;
  /**
   * Up to 100 histogram bounds in seconds, the same across a meter or registry. Default: 14, from
   * 0.0001 to 30.
   */
  readonly buckets?: readonly number[];
  /** How many methods get their own label. Default: 500. */
  readonly maxMethods?: number;
  /** How many error types get their own label. Default: 50. */
  readonly maxErrorTypes?: number;
}

/** Methods are often much quicker than the requests that the usual bounds are made for. */
// deno-fmt-ignore
const defaultBuckets = [0.0001, 0.0005, 0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 30];
const maxBuckets = 100;
const maxNameLength = 200;
const action = "measure calls";

/** What all who write to one meter or registry have in common. */
interface Series {
  readonly buckets: readonly number[];
  readonly methods: Set<string>;
  readonly errorTypes: Set<string>;
  /** Under this key a call carries its `Claim` inward, so that it is counted once. */
  readonly claimKey: symbol;
}

/** Made by the outermost `callMetrics` of a call. One further in may know its errors better. */
interface Claim {
  readonly step: object;
  isExpected: (error: unknown, call: Call) => boolean;
}

const allSeries = /* @__PURE__ */ sharedState("metrics.series", new WeakMap<object, Series>());

/**
 * An aspect that records each method's calls, errors and durations with OpenTelemetry or
 * prom-client. Labels never contain arguments or messages. A failing meter never fails a call.
 *
 * @remarks The meter's first error goes to `console.error`. If several of these aspects on one
 * meter or registry select a call, the outermost counts it, and the innermost that has `isExpected`
 * decides its outcome.
 *
 * @example
 * ```ts
 * import { aspect } from "callweave";
 * import { callMetrics } from "callweave/aspects";
 * import promClient from "prom-client";
 *
 * const use = [callMetrics({ promClient })];
 * aspect({ add: (sku: string) => sku }, { name: "Cart", use }).add("A-7");
 * console.log(await promClient.register.getSingleMetricAsString("callweave_calls_total"));
 * // callweave_calls_total{code_function_name="Cart.add",outcome="ok"} 1
 * ```
 */
export function callMetrics(options: CallMetricsOptions): Aspect {
  checkOptions(options);
  const { name = "callMetrics", pointcut = "*", order = -8.5e5, required } = options;
  const { isExpected = isMarkedExpected, maxMethods = 500, maxErrorTypes = 50 } = options;
  const [instruments, { methods, errorTypes, claimKey }] = open(options);
  let hasComplained = false;

  function complain(error: unknown): void {
    if (!hasComplained) {
      console.error("callweave: a call could not be measured", describeError(error));
    }
    hasComplained = true;
  }

  function outcomeOf({ isExpected }: Claim, error: unknown, call: Call): "expected" | "fault" {
    try {
      if (isExpected(error, call)) return "expected";
    } catch (failure) {
      complain(failure);
    }
    return "fault";
  }

  function record(method: string, seconds: number, outcome: OutcomeLabel, value: unknown): void {
    try {
      instruments.recordCall(method, outcome, seconds);
      if (outcome === "ok") return;
      const type = bounded(errorTypes, maxErrorTypes, errorTypeOf(value));
      instruments.recordError(method, outcome, type);
    } catch (error) {
      complain(error);
    }
  }

  const around = aroundAsStep((next, { info }, results) => {
    const fullName = cut(`${info.name}.${String(info.method)}`, maxNameLength);
    // Only a method that is called takes up a label.
    let label: string | undefined;
    const step: Step = listening(next, results, (call) => {
      const claims = call as unknown as Record<symbol, Claim | undefined>;
      const outer = claims[claimKey];
      // A retry further out may send one call through the same step again.
      if (outer && outer.step !== step) {
        outer.isExpected = options.isExpected ?? outer.isExpected;
        return undefined;
      }
      const claim = claims[claimKey] = { step, isExpected };
      const method = label ??= bounded(methods, maxMethods, fullName);
      const startedAt = performance.now();
      return (call, ok, value) => {
        const seconds = (performance.now() - startedAt) / 1000;
        record(method, seconds, ok ? "ok" : outcomeOf(claim, value, call), value);
      };
    });
    return step;
  });
  return { name, pointcut, order, required, around };
}

function open(
  { meter, promClient, registry, ...options }: CallMetricsOptions,
): [Instruments, Series] {
  const wanted = [...options.buckets ?? defaultBuckets];
  const instruments = meter
    ? meterInstruments(meter, wanted)
    : promInstruments(promClient!, registry ?? promClient!.register, wanted);
  const series = allSeries.get(instruments.identity) ??
    { buckets: wanted, methods: new Set(), errorTypes: new Set(), claimKey: Symbol("callMetrics") };
  if (options.buckets && series.buckets.join() !== wanted.join()) {
    throw new TypeError(`Cannot ${action}: an earlier callMetrics has set other buckets here`);
  }
  allSeries.set(instruments.identity, series);
  return [instruments, series];
}

function checkOptions(options: CallMetricsOptions): void {
  const having = (keys: string[], rule: string) =>
    v.optional(satisfying((given) => hasMethods(given, keys), rule));
  checkAspectOptions(action, options, {
    meter: having(
      ["createCounter", "createHistogram"],
      "must come from OpenTelemetry's getMeter()",
    ),
    promClient: having(["Counter", "Histogram"], "must be the prom-client module"),
    registry: having(["getSingleMetric"], "must be a Registry of prom-client"),
    isExpected: v.optional(v.function()),
    buckets: v.optional(satisfying(areBounds, `must be 1 to ${maxBuckets} rising numbers above 0`)),
    maxMethods: v.optional(wholeNumber()),
    maxErrorTypes: v.optional(wholeNumber()),
  });
  const { meter, promClient, registry } = options;
  if (meter ? promClient || registry : !promClient) {
    throw new TypeError(
      `Cannot ${action}: give either meter, or promClient and perhaps a registry`,
    );
  }
}

const areBounds = (bounds: unknown): boolean =>
  Array.isArray(bounds) && bounds.length > 0 && bounds.length <= maxBuckets &&
  [...bounds].every((bound, index) => Number.isFinite(bound) && bound > (bounds[index - 1] ?? 0));

// Keeps the values of labels few, and free of anything that a caller passed.

/** OpenTelemetry's word for a value that has no series of its own. */
const overflow = "_OTHER";

/** `value`, if it is among the first `max` that `seen` has met. */
function bounded(seen: Set<string>, max: number, value: string): string {
  if (seen.size < max) seen.add(value);
  return seen.has(value) ? value : overflow;
}

const identifier = /^[A-Za-z_$][\w$]{0,63}$/;
/** Classes that say too little. An `AbortError` is a `DOMException` with that name. */
const general = ["Error", "DOMException", "Object"];

/** The class of an error, or for a thrown primitive its type. Never a message. */
function errorTypeOf(error: unknown): string {
  if (!isObject(error)) return error === null ? "null" : typeof error;
  try {
    const { name, constructor } = error as Error;
    const className = constructor?.name ?? "Object";
    // A `name` can be any data, such as that of a user who was thrown.
    const isTelling = general.includes(className) && /^[A-Z]\w*(?:Error|Exception)$/.test(name);
    const type = isTelling ? name : className;
    return typeof type === "string" && identifier.test(type) ? type : overflow;
  } catch {
    // A getter or a strict proxy has thrown.
    return overflow;
  }
}
