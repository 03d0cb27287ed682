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
  /** The least wait before a second attempt, rounded up to seconds. It doubles. Default: 5,000. */
  readonly retryDelayMs?: number;
  /** The longest wait between attempts, rounded up to seconds. Default: an hour. */
  readonly maxRetryDelayMs?: number;
  /** How long one attempt may take. The listener is not interrupted. Default: five minutes. */
  readonly timeoutMs?: number;
  /**
   * How long a worker may be silent before it loses its events, at least 10,000. Default: 30,000.
   *
   * pg-boss looks once a minute, unless you lower its `superviseIntervalSeconds` and
   * `monitorIntervalSeconds`. A takeover counts as a failed attempt at every event in flight, and if
   * it was the last, the event becomes a dead letter with no call to `onError`.
   */
  readonly takeoverMs?: number;
  /**
   * How often a worker looks for retries, delayed events, and any that it was not notified of. One
   * statement serves all listeners, as often as the quickest asks. Default, and least: 500.
   */
  readonly pollMs?: number;
  /** Deliveries at once, for one listener in one process. Default: 50, or 5 with `transaction`. */
  readonly maxConcurrent?: number;
  /** The size of one event, with its context, as JSON. Default: 1 MiB. */
  readonly maxBytes?: number;
  /**
   * Outside a transaction, how long storing is tried again after a passing failure, such as a lost
   * connection or a failover. Default: 30,000. Inside one, the error has the database's `code`.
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

/** The options of {@link createDurable}. */
export interface DurableOptions<EventBus = AnyBus, Transaction = unknown> extends Tuning {
  /** A `PgBoss`, version 12.40 or later. Stopping it is up to you. */
  readonly boss: Boss;
  /** The bus whose events are stored. A failure to store goes to its publisher or its `onError`. */
  readonly bus: EventBus;
  /** With several databases: the runner, as given to `transactional`, of the one pg-boss is in. */
  readonly runner?: (work: (transaction: Transaction) => Promise<unknown>) => PromiseLike<unknown>;
  /** Lets pg-boss use a transaction, as its `fromKnex` does. Only a hand-made runner needs it. */
  readonly adapt?: (transaction: Transaction) => Executor;
  /**
   * The heap that events may take, for all listeners, while they wait to be stored. Default: an
   * eighth of it, from 64 to 512 MiB.
   *
   * Each event beyond that is a failure to store. Those of an open transaction count until it ends.
   * Events that nobody is known to subscribe to may take a quarter as much again.
   */
  readonly maxPendingBytes?: number;
  /**
   * Gets failed attempts, and events that have no listener. The default prints them, masked.
   *
   * It also gets a failure to store the events of a read-only transaction, and pg-boss's own errors
   * if nothing else listens for them.
   */
  readonly onError?: (error: unknown, source: FailureSource) => unknown;
}

/** The options of one durable listener. */
export interface DurableListenerOptions<
  Args extends unknown[] = [payload: unknown],
  Path extends string = string,
> extends Tuning, RegistrationOptions {
  /**
   * Names the subscription, so it must outlast deployments, and be unique among all applications on
   * the database. It has up to 100 letters, digits, `.`, `_` and `-`.
   */
  readonly name: string;
  /**
   * Is this event, or call, delivered? A publisher that has the listener asks before it stores. For
   * other publishers, and with a `schema`, the worker asks.
   *
   * If it throws at the publisher, that is a failure to store. For the call that begins a transaction it is asked
   * before that, so only the bus's `onError` is told.
   */
  readonly filter?: (...args: Args) => boolean;
  /**
   * A dotted path in the payload as it is published, such as `"invoiceId"`. Events with the same
   * value there are delivered one at a time, in the order in which they were stored. Those with no
   * value share one key. A retry or a dead letter holds up its key, and no other.
   */
  readonly orderBy?: Path;
  /** How long after it is stored an event is delivered, up to ten years. Default: at once. */
  readonly delayMs?: number;
  /**
   * A runner on the database of pg-boss. The listener runs in a transaction, in which its delivery
   * also ends. So its rows are written, and the events that it emits are stored, exactly once.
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
