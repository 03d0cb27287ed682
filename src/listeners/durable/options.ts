import * as v from "valibot";
import type { AnyBus, Bus, RegistrationOptions } from "../../core/mod.ts";
import {
  check,
  optionsOf,
  receivedWord,
  satisfying,
  unchecked,
  wholeNumber,
} from "../../support/options/mod.ts";
import { defaultQueueBytes } from "../../support/byte-budget.ts";
import { type Boss, type Executor, isBoss, oldVersionOf } from "./boss.ts";
import type { Delivery } from "./delivered.ts";

/**
 * How events are kept and delivered. Set for all listeners, or for one.
 *
 * The worker that makes an attempt applies its own settings, also to events that were stored before
 * they changed. `maxBytes` and `storeRetryMs` are the publisher's.
 */
export interface Tuning {
  /** Attempts before an event becomes a dead letter. Default: 15. */
  readonly maxAttempts?: number;
  /**
   * The minimum wait before the first retry, rounded up to seconds. It doubles each time. Default:
   * 5,000.
   */
  readonly retryDelayMs?: number;
  /** The longest wait between attempts. Default: an hour. */
  readonly maxRetryDelayMs?: number;
  /** When an attempt counts as failed. The listener is not interrupted. Default: five minutes. */
  readonly timeoutMs?: number;
  /**
   * How long a worker may be silent before others take its events, at least 10,000. Default:
   * 30,000.
   *
   * @remarks pg-boss checks once a minute, unless you lower its `superviseIntervalSeconds` and
   * `monitorIntervalSeconds`. A takeover counts as a failed attempt for every event in flight. If
   * that was the last attempt, the event becomes a dead letter with no call to `onError`.
   */
  readonly takeoverMs?: number;
  /**
   * How often a worker looks for retries, delayed events and missed notifications. Default and
   * minimum: 500.
   *
   * @remarks One query serves all listeners, at the shortest of their intervals.
   */
  readonly pollMs?: number;
  /** Deliveries at once, per listener and process. Default: 50, or 5 with `transaction`. */
  readonly maxConcurrent?: number;
  /** The size limit of an event and its context, as JSON. Default: 1 MiB. */
  readonly maxBytes?: number;
  /**
   * How long to retry storing an event after a temporary failure, outside a transaction. Default:
   * 30,000.
   *
   * @remarks Inside a transaction there is no retry, and the error has the database's `code`.
   */
  readonly storeRetryMs?: number;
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

/** Tells `onError`, and never throws. */
export type Report = (error: unknown, source: FailureSource) => void;

/**
 * The options of {@link createDurable}. The retry, timing and size options are defaults for every
 * listener.
 */
export interface DurableOptions<EventBus = AnyBus, Transaction = unknown> extends Tuning {
  /** A `PgBoss`, version 12.40 or later. You stop it yourself. */
  readonly boss: Boss;
  /**
   * The bus whose events are stored. A failure to store goes to the publisher or the bus's
   * `onError`.
   */
  readonly bus: EventBus;
  /** The runner of pg-boss's database. Needed only if you use several databases. */
  readonly runner?: (work: (transaction: Transaction) => Promise<unknown>) => PromiseLike<unknown>;
  /** Adapts a transaction for pg-boss, as its `fromKnex` does. Needed only with your own runner. */
  readonly adapt?: (transaction: Transaction) => Executor;
  /**
   * How much memory unstored events may use before new ones fail. Default: an eighth of the heap,
   * from 64 to 512 MiB.
   *
   * @remarks The events of an open transaction count until it ends. Events with no known subscriber
   * may use a further quarter of this.
   */
  readonly maxPendingBytes?: number;
  /**
   * Gets failed attempts, and reports of stored events that have no listener. Default:
   * `console.error`, with secrets masked.
   *
   * @remarks It also gets a failure to store the events of a read-only transaction, and pg-boss's
   * own errors if nothing else listens for them.
   */
  readonly onError?: (error: unknown, source: FailureSource) => unknown;
}

/** The options of a durable listener. */
export interface DurableListenerOptions<
  Args extends unknown[] = [payload: unknown],
  Path extends string = string,
> extends Tuning, RegistrationOptions {
  /**
   * The subscription's name, stable across deployments and unique in the database. Up to 100
   * letters, digits, `.`, `_` and `-`.
   */
  readonly name: string;
  /**
   * Returns whether to deliver an event or call.
   *
   * @remarks A publisher that has the listener asks before storing, and a throw there is a failure
   * to store. For other publishers, and with a `schema`, the worker asks. For the call that begins
   * a transaction, the filter runs before the transaction, so a throw reaches only the bus's
   * `onError`.
   */
  readonly filter?: (...args: Args) => boolean;
  /**
   * A path in the payload, such as `"invoiceId"`. Events with the same value there are delivered
   * one at a time, in order. A retry or dead letter blocks the later ones. Default: unordered.
   *
   * @remarks The path is read from the payload as it was published, and the order is that of
   * storing. Events with no value there share one key.
   */
  readonly orderBy?: Path;
  /** How long to delay delivery, up to ten years. Default: none. */
  readonly delayMs?: number;
  /**
   * A runner for pg-boss's database. The listener's writes and events then commit together with the
   * delivery, exactly once. A listener that defers work until after that commit, as a mail listener
   * does by default, makes a dead letter.
   */
  readonly transaction?: (work: (transaction: unknown) => Promise<unknown>) => PromiseLike<unknown>;
}

/** A schema of valibot, zod, ArkType or any other library that follows Standard Schema. */
export interface Schema<Output = unknown> {
  /** What the standard asks of a schema. */
  readonly "~standard": {
    readonly validate: (value: unknown) => Parsed<Output> | Promise<Parsed<Output>>;
  };
}

type Parsed<Output> = { readonly value: Output; readonly issues?: undefined } | {
  readonly issues: readonly {
    readonly message: string;
    readonly path?: readonly (PropertyKey | { readonly key: unknown })[] | undefined;
  }[];
};

export type Settings = Required<Tuning>;

const DAY = 86_400_000;

export const MIN_TAKEOVER_MS = 10_000;

const RANGES: Record<keyof Tuning, [least: number, standard: number, most: number]> = {
  maxAttempts: [1, 15, 1_000_000],
  retryDelayMs: [0, 5000, DAY],
  maxRetryDelayMs: [0, 3_600_000, 30 * DAY],
  timeoutMs: [1, 300_000, DAY],
  takeoverMs: [MIN_TAKEOVER_MS, 30_000, DAY],
  pollMs: [500, 500, 3_600_000],
  maxConcurrent: [1, 50, 10_000],
  maxBytes: [1, 2 ** 20, 2 ** 26],
  storeRetryMs: [0, 30_000, DAY],
};

type TuningEntries = Record<keyof Tuning, v.GenericSchema<unknown, number>>;

function tuningEntries(inherited: Tuning): TuningEntries {
  const entries = Object.entries(RANGES).map(([key, [least, standard, most]]) => [
    key,
    v.nullish(wholeNumber(least, most), inherited[key as keyof Tuning] ?? standard),
  ]);
  return Object.fromEntries(entries);
}

const isBus = (bus?: Partial<Bus>): boolean =>
  typeof bus?.drain === "function" && bus.all instanceof Map;

export function readOptions(options: DurableOptions): Settings & { maxPendingBytes: number } {
  const action = "create durable listeners";
  const version = oldVersionOf(options?.boss);
  if (version) {
    throw new TypeError(
      `Cannot ${action}: boss is pg-boss ${version}, and they need 12.40 or later. ` +
        `Run npm install pg-boss@12, and give it a schema that no older version uses`,
    );
  }
  const callback = v.optional(v.function());
  const schema = optionsOf({
    boss: satisfying(isBoss, "must be a PgBoss, version 12.40 or later"),
    bus: satisfying(isBus, "must come from createBus()"),
    runner: callback,
    adapt: callback,
    onError: callback,
    maxPendingBytes: v.optional(wholeNumber(), defaultQueueBytes()),
    ...tuningEntries({}),
  });
  return check(action, schema, options, { name: "the options" });
}

export const listenerName = (): v.GenericSchema<unknown, string> =>
  satisfying<string>(
    (name) => typeof name === "string" && /^[\w.-]{1,100}$/.test(name),
    'must be 1 to 100 letters, digits, ".", "_" or "-"',
    receivedWord,
  );

/** Each delivery holds a connection, and a pool has ten by default. */
const CONCURRENT_TRANSACTIONS = 5;

const isPath = (path: unknown): boolean =>
  typeof path === "string" && path.length <= 200 && !path.split(".").includes("");

/** `shared` are the options of `createDurable`. `kind` adds those of `on` or of `onCall`. */
export function readListenerOptions(
  options: DurableListenerOptions<never>,
  shared: Tuning,
  kind: "events" | "calls",
): Settings {
  const isSchema = (schema?: Schema): boolean =>
    typeof schema?.["~standard"]?.validate === "function";
  const maxConcurrent = shared.maxConcurrent ??
    (options?.transaction ? CONCURRENT_TRANSACTIONS : undefined);
  const schema = optionsOf({
    name: listenerName(),
    filter: v.optional(v.function()),
    orderBy: v.optional(satisfying(isPath, 'must be a path in the payload, such as "invoice.id"')),
    delayMs: v.optional(wholeNumber(0, 3650 * DAY)),
    transaction: v.optional(v.function("must be a runner, such as pgRunner(pool)")),
    ...kind === "events"
      ? { schema: v.optional(satisfying(isSchema, "must be a Standard Schema")) }
      : unchecked(["redact"]),
    ...unchecked(["order", "signal"]),
    ...tuningEntries({ ...shared, maxConcurrent }),
  });
  const name = "the options, with the listener's name,";
  return check("add a durable listener", schema, options, { name }) as Settings;
}
