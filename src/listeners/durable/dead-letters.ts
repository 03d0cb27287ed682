import * as v from "valibot";
import type { Context } from "../../support/context/mod.ts";
import { check, optionsOf, satisfying, wholeNumber } from "../../support/options/mod.ts";
import type { Json } from "../../support/snapshot/mod.ts";
import { errorIn, unseal } from "./envelope.ts";
import { listenerName } from "./options.ts";
import type { Letter, Tables } from "./tables.ts";

/** An event that its listener gave up on. */
export interface DeadLetter {
  /** What `redrive`, `discard` and `after` take. */
  readonly id: string;
  /** The listener's name. */
  readonly listener: string;
  /** How often it was tried. */
  readonly attempts: number;
  /** When the last attempt failed, in milliseconds since the epoch. */
  readonly time: number;
  /** A snapshot of the last error. */
  readonly error: Json;
  /** The `orderBy` key that it blocks, hashed if it is long or not ASCII. */
  readonly key?: string;
  /** The event's `id`, `type`, `time`, `payload` and `context`, unless it is unreadable. */
  readonly event?: {
    readonly id: string;
    readonly type: string;
    readonly time: number;
    readonly payload: unknown;
    readonly context: Context;
  };
}

/** Which dead letters to list. */
export interface DeadLetterQuery {
  /** Only this listener's. */
  readonly listener?: string;
  /**
   * The id of the last one on the previous page, even if that has been discarded or redriven. If it
   * is gone and this process did not list it, the list starts again from the oldest.
   */
  readonly after?: string;
  /** From 1 to 1,000. Default: 100. */
  readonly limit?: number;
}

/** Which dead letters to redrive. The default is all. */
export interface DeadLetterSelection {
  /** Only this listener's. */
  readonly listener?: string;
  /** Only these. */
  readonly ids?: readonly string[];
}

const MAX_PAGE = 1000;
const MAX_REMEMBERED = 10_000;
const OPTIONS = { name: "the options" };

/** The times of the letters listed last. The database forgets a letter's place with the letter. */
const listedTimes = /* @__PURE__ */ new Map<string, string>();

const isId = (id: unknown): boolean =>
  typeof id === "string" && /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(id);
const idList = (): v.GenericSchema => v.array(satisfying(isId, "must be those of dead letters"));

function eventOf({ data }: Letter): DeadLetter["event"] {
  try {
    const { id, type, time, payload, context } = unseal(data);
    return { id, type, time, payload, context };
  } catch {
    // The letter's own error says why.
    return undefined;
  }
}

function remember(letters: readonly Letter[]): void {
  for (const { id, position } of letters) {
    listedTimes.delete(id);
    listedTimes.set(id, position);
  }
  for (const id of listedTimes.keys()) {
    if (listedTimes.size <= MAX_REMEMBERED) break;
    listedTimes.delete(id);
  }
}

export async function listDeadLetters(
  tables: Tables,
  given: DeadLetterQuery,
): Promise<DeadLetter[]> {
  const schema = optionsOf({
    listener: v.optional(listenerName()),
    after: v.optional(satisfying<string>(isId, "must be a dead letter's id")),
    limit: v.optional(wholeNumber(1, MAX_PAGE), 100),
  });
  const query = check("list dead letters", schema, given, OPTIONS);
  const position = query.after && listedTimes.get(query.after.toLowerCase());
  const letters = await tables.letters({ ...query, position });
  remember(letters);
  return letters.map((letter) => ({
    id: letter.id,
    listener: letter.listener ?? "",
    attempts: (letter.retryCount ?? 0) + 1,
    time: letter.time,
    error: errorIn(letter.output),
    ...letter.key === null ? {} : { key: letter.key },
    event: eventOf(letter),
  }));
}

/** Gives the listener's name for each letter. */
export function redrive(tables: Tables, selection: DeadLetterSelection): Promise<string[]> {
  const schema = optionsOf({ listener: v.optional(listenerName()), ids: v.optional(idList()) });
  check("redrive dead letters", schema, selection, OPTIONS);
  return tables.redrive({ listener: selection.listener, ids: selection.ids });
}

/** Gives the listener's name for each letter. */
export function discard(tables: Tables, ids: readonly string[]): Promise<string[]> {
  check("discard dead letters", idList(), ids, { name: "ids" });
  return tables.discard(ids);
}
