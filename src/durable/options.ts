import type { AnyBus, RegistrationOptions } from "../core/mod.ts";
import { type OptionChecker, optionChecker } from "../options/mod.ts";
import { type Boss, type Executor, isBoss } from "./boss.ts";
import type { Delivery } from "./delivered.ts";

/** How events are kept and delivered. Set for all listeners, or for one. */
export interface Tuning {
  /** Attempts before an event becomes a dead letter. Default: 15. */
  readonly maxAttempts?: number;
  /** The least wait before a second attempt, rounded up to seconds. It doubles. Default: 5,000. */
  readonly retryDelayMs?: number;
  /** The longest wait between attempts, rounded up to seconds. Default: an hour. */
  readonly maxRetryDelayMs?: number;
  /** How long one attempt may take. Default: five minutes. */
  readonly timeoutMs?: number;
  /** How long a worker may be silent before it loses its events. Default: 30,000. */
  readonly takeoverMs?: number;
  /** How often an idle worker looks for events from other processes. Default: 500. */
  readonly pollMs?: number;
  /** Deliveries at once, for one listener in one process. Default: 50. */
  readonly maxConcurrent?: number;
  /** The size of one event, with its context, as JSON. Default: 1 MiB. */
  readonly maxBytes?: number;
}

/** Where a failure on the workers' side comes from. */
export interface FailureSource {
  /** The listener's name, unless pg-boss itself failed. */
  readonly listener?: string;
  /** The attempt that failed, if one did. */
  readonly delivery?: Delivery;
  /** There will be no further attempt. */
  readonly isDeadLetter?: boolean;
}

/** The options of {@link createDurable}. */
export interface DurableOptions<EventBus = AnyBus, Transaction = unknown> extends Tuning {
  /** A `PgBoss`, version 12.40 or later. Stopping it is up to you. */
  readonly boss: Boss;
  /** The bus whose events are stored. A failure to store goes to its publisher or its `onError`. */
  readonly bus: EventBus;
  /** With several databases: the runner, as given to `transactional`, of the one pg-boss is in. */
  readonly runner?: (work: (transaction: Transaction) => Promise<unknown>) => PromiseLike<unknown>;
  /** Lets pg-boss use a transaction, as its `fromKnex` does. `pg` and PGlite need none. */
  readonly adapt?: (transaction: Transaction) => Executor;
  /** Gets failed attempts, and events that have no listener. The default is `console.error`. */
  readonly onError?: (error: unknown, source: FailureSource) => unknown;
}

/** The options of one durable listener. */
export interface DurableListenerOptions<Args extends unknown[] = [payload: unknown]>
  extends Tuning, RegistrationOptions {
  /** Stored events find their listener by this name, so it must outlast deployments. */
  readonly name: string;
  /** Asked at the publisher: is this event, or call, stored? */
  readonly filter?: (...args: Args) => boolean;
}

export type Settings = Required<Tuning>;

const DAY = 86_400_000;

const RANGES: Record<keyof Tuning, [least: number, standard: number, most: number]> = {
  maxAttempts: [1, 15, 1_000_000],
  retryDelayMs: [0, 5000, DAY],
  maxRetryDelayMs: [0, 3_600_000, 30 * DAY],
  timeoutMs: [1, 300_000, DAY],
  takeoverMs: [10_000, 30_000, DAY],
  pollMs: [500, 500, 3_600_000],
  maxConcurrent: [1, 50, 10_000],
  maxBytes: [1, 2 ** 20, 2 ** 26],
};

function readTuning(check: OptionChecker, given: Tuning, inherited: Tuning): Settings {
  return Object.fromEntries(
    Object.entries(RANGES).map(([key, [least, standard, most]]) => {
      const value = given[key as keyof Tuning] ?? inherited[key as keyof Tuning] ?? standard;
      check.count(key, value, least, most);
      return [key, value];
    }),
  ) as Settings;
}

export function readOptions(options: DurableOptions): Settings {
  const check = optionChecker("create durable listeners");
  const callbacks = ["runner", "adapt", "onError"] as const;
  check.keys("the options", options, ["boss", "bus", ...callbacks, ...Object.keys(RANGES)]);
  check.that(isBoss(options.boss), "boss must be a PgBoss, version 12.40 or later", options.boss);
  const isBus = typeof options.bus?.drain === "function" && options.bus.all instanceof Map;
  check.that(isBus, "bus must come from createBus()", options.bus);
  for (const name of callbacks) check.callback(name, options[name]);
  return readTuning(check, options, {});
}

export function checkName(check: OptionChecker, key: string, name: unknown): void {
  const isName = typeof name === "string" && /^[\w.-]{1,100}$/.test(name);
  check.word(isName, `${key} must be 1 to 100 letters, digits, ".", "_" or "-"`, name);
}

export function readListenerOptions(
  check: OptionChecker,
  options: DurableListenerOptions<never>,
  inherited: Settings,
  more: readonly string[] = [],
): Settings {
  const known = ["name", "filter", "order", "signal", ...more, ...Object.keys(RANGES)];
  check.keys("the options, with the listener's name,", options, known);
  checkName(check, "name", options.name);
  check.callback("filter", options.filter);
  return readTuning(check, options, inherited);
}
