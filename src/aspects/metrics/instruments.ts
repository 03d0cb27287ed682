// The three metrics, as OpenTelemetry and Prometheus each name them.

type Attributes = Record<string, string>;

/** The part of an OpenTelemetry meter that is used. */
export interface Meter {
  /** Makes the counts of calls and of errors. */
  createCounter(
    name: string,
    options: { description: string; unit: string },
  ): { add(value: number, attributes: Attributes): unknown };
  /** Makes the histogram of durations. */
  createHistogram(
    name: string,
    options: { description: string; unit: string; advice: { explicitBucketBoundaries: number[] } },
  ): { record(value: number, attributes: Attributes): unknown };
}

/** The part of a prom-client registry that is used. */
export interface PromRegistry {
  /** Finds what an earlier `callMetrics` has registered. */
  getSingleMetric(name: string): unknown;
}

/** The part of the prom-client module that is used. */
export interface PromClient {
  /** Makes the counts of calls and of errors. */
  readonly Counter: new (config: never) => object;
  /** Makes the histogram of durations. */
  readonly Histogram: new (config: never) => object;
  /** The default registry. */
  readonly register: PromRegistry;
}

export type OutcomeLabel = "ok" | "expected" | "fault";

export interface Instruments {
  /** The same for every `callMetrics` that writes to the same series. */
  readonly identity: object;
  recordCall(method: string, outcome: OutcomeLabel, seconds: number): void;
  recordError(method: string, outcome: OutcomeLabel, type: string): void;
}

/** A metric in a registry is recognised as ours by its description. */
const descriptions = {
  calls: "Calls that have ended",
  errors: "Calls that have thrown",
  duration: "How long calls took, advice included",
};

/** A meter gives the same series to instruments of the same name. */
export function meterInstruments(meter: Meter, buckets: number[]): Instruments {
  const calls = meter.createCounter("callweave.calls", {
    description: descriptions.calls,
    unit: "{call}",
  });
  const errors = meter.createCounter("callweave.call.errors", {
    description: descriptions.errors,
    unit: "{error}",
  });
  const duration = meter.createHistogram("callweave.call.duration", {
    description: descriptions.duration,
    unit: "s",
    advice: { explicitBucketBoundaries: buckets },
  });
  return {
    identity: meter,
    recordCall(method, outcome, seconds): void {
      calls.add(1, { "code.function.name": method, outcome });
      duration.record(seconds, { "code.function.name": method });
    },
    recordError(method, outcome, type): void {
      errors.add(1, { "code.function.name": method, outcome, "error.type": type });
    },
  };
}

interface PromConfig {
  readonly name: string;
  readonly help: string;
  readonly labelNames: string[];
  readonly buckets?: number[];
}

interface PromMetric {
  readonly help: string;
  inc(labels: Attributes): void;
  observe(labels: Attributes, value: number): void;
}

/** The names follow Prometheus's conventions, with `_total` and the unit at the end. */
export function promInstruments(
  { Counter, Histogram }: PromClient,
  registry: PromRegistry,
  buckets: number[],
): Instruments {
  function register(Metric: PromClient["Counter"], config: PromConfig): PromMetric {
    const known = registry.getSingleMetric(config.name) as PromMetric | undefined;
    if (!known) return new Metric({ ...config, registers: [registry] } as never) as PromMetric;
    if (known.help === config.help) return known;
    throw new TypeError(
      `Cannot measure calls: the registry has another metric named ${config.name}`,
    );
  }

  const calls = register(Counter, {
    name: "callweave_calls_total",
    help: descriptions.calls,
    labelNames: ["code_function_name", "outcome"],
  });
  const errors = register(Counter, {
    name: "callweave_call_errors_total",
    help: descriptions.errors,
    labelNames: ["code_function_name", "outcome", "error_type"],
  });
  const duration = register(Histogram, {
    name: "callweave_call_duration_seconds",
    help: descriptions.duration,
    labelNames: ["code_function_name"],
    buckets,
  });
  return {
    // A registry that is cleared starts afresh.
    identity: duration,
    recordCall(method, outcome, seconds): void {
      calls.inc({ code_function_name: method, outcome });
      duration.observe({ code_function_name: method }, seconds);
    },
    recordError(method, outcome, type): void {
      errors.inc({ code_function_name: method, outcome, error_type: type });
    },
  };
}
