// Who listens to what, as the database has it. A listener has a row for each version of its
// subscription, so that while two deployments run side by side, it gets the events of both.
import { createHash } from "node:crypto";
import { matchesGlob } from "../../core/internal.ts";
import type { Executor } from "./boss.ts";
import { asAscii } from "./envelope.ts";
import type { Settings } from "./options.ts";
import { encode } from "./payload.ts";
import type { SubscriptionRow, Tables } from "./tables.ts";

/** What a publisher has to know of a listener. */
export interface Subscription {
  readonly name: string;
  /** Event types and globs, or the types of call events. */
  readonly topics: readonly string[];
  readonly orderBy?: string | undefined;
  readonly delayMs?: number | undefined;
}

/** PostgreSQL cannot index a much longer one. */
const MAX_DESCRIPTION = 2000;

export const isCallType = (type: unknown): boolean =>
  type === "call:start" || type === "call:return" || type === "call:throw";

/** No glob matches a call event. */
export const covers = ({ topics }: Subscription, type: string): boolean =>
  isCallType(type) ? topics.includes(type) : topics.some((topic) => matchesGlob(topic, type));

export function rowOf({ name, topics, orderBy, delayMs }: Subscription): SubscriptionRow {
  const description = { callweave: 1, topics: [...new Set(topics)].sort(), orderBy, delayMs };
  const event = asAscii(JSON.stringify(description));
  if (event.length <= MAX_DESCRIPTION) return { listener: name, event };
  throw new TypeError(
    `Cannot add the durable listener "${name}": its topics take over ${MAX_DESCRIPTION} ` +
      `characters. Use a glob, or two listeners`,
  );
}

/** The key of the events that have nothing at `orderBy`. They are kept in order among themselves. */
const NO_KEY = "(none)";

/** The value at `path`, as text that any database can store and index. `7` and `"7"` are one key. */
export function keyOf(payload: unknown, path: string): string {
  let value = payload;
  for (const step of path.split(".")) {
    const isThere = typeof value === "object" && value && Object.hasOwn(value, step);
    value = isThere ? (value as Record<string, unknown>)[step] : undefined;
  }
  if (value === undefined || value === null) return NO_KEY;
  const text = typeof value === "object" ? JSON.stringify(encode(value, Infinity)) : String(value);
  return /^[ -~]{1,200}$/.test(text) ? text : createHash("sha256").update(text).digest("hex");
}

/** The subscriptions at one moment. */
export class Subscriptions {
  /** It is empty until they have been read. */
  readonly version: string;
  /** Newest first. */
  readonly all: readonly Subscription[];
  readonly #byName = new Map<string, Subscription[]>();

  constructor(version: string = "", rows: readonly SubscriptionRow[] = []) {
    this.version = version;
    this.all = rows.map(({ listener, event }) => ({ ...JSON.parse(event), name: listener }));
    for (const each of this.all) this.#byName.set(each.name, [...this.of(each.name), each]);
  }

  /** The versions of one listener's subscription. */
  of(name: string): readonly Subscription[] {
    return this.#byName.get(name) ?? [];
  }

  /** Who gets an event of this type: the newest version of each subscription that covers it. */
  to(type: string): Subscription[] {
    const found = [];
    for (const versions of this.#byName.values()) {
      const newest = versions.find((each) => covers(each, type));
      if (newest) found.push(newest);
    }
    return found;
  }

  /** Events are kept in order for as long as any version asks for it. */
  orderOf({ name, orderBy }: Subscription): string | undefined {
    return this.of(name).find((each) => each.orderBy)?.orderBy ?? orderBy;
  }
}

/** The subscriptions as this process last read them. A publisher checks them as it stores. */
export class Directory {
  known: Subscriptions = new Subscriptions();

  async read(tables: Tables, db?: Executor): Promise<Subscriptions> {
    const { known } = this;
    const { version, rows } = await tables.subscriptions(known.version, db);
    return rows ? this.known = new Subscriptions(version, rows) : known;
  }

  async subscribe(tables: Tables, wanted: Subscription, settings: Settings): Promise<void> {
    const row = rowOf(wanted);
    const versions = async () => (await this.read(tables)).of(wanted.name);
    ensureNameIsFree(wanted, await versions());
    if (!await tables.subscribe(row, settings)) return;
    // Another application may have taken the name in the same moment.
    const others = (await versions()).filter((each) => rowOf(each).event !== row.event);
    try {
      ensureNameIsFree(wanted, others);
    } catch (refusal) {
      await tables.unsubscribe(row.listener, row.event);
      throw refusal;
    }
  }
}

function overlap(first: Subscription, second: Subscription): boolean {
  if (first.topics.some(isCallType)) return second.topics.some(isCallType);
  return first.topics.some((topic) => covers(second, topic)) ||
    second.topics.some((topic) => covers(first, topic));
}

/** A listener with nothing in common with the one that has its name is taken for another app's. */
function ensureNameIsFree(wanted: Subscription, taken: readonly Subscription[]): void {
  const { name } = wanted;
  if (!taken.length || taken.some((each) => overlap(each, wanted))) return;
  throw new Error(
    `Cannot subscribe "${name}" to ${JSON.stringify(wanted.topics)}: a listener of that name ` +
      `subscribes to ${JSON.stringify(taken[0]!.topics)}. If it is another application's, choose ` +
      `another name. If it is this one's, list both for one deployment, or call ` +
      `durable.unsubscribe("${name}") first`,
  );
}
