// Works out which calls have the same result, and which evictions reach it.
import { currentScope } from "../../support/context/internal.ts";
import { bodyOf, closureOf } from "../../core/internal.ts";
import { isObject } from "../../core/values.ts";
import type { Call } from "../../core/mod.ts";
import { encodeKey } from "./encoding.ts";
import type { CachedOptions } from "./options.ts";
import { Unfit } from "./plain-data.ts";

/** Where the result of a call is kept. */
export interface Address {
  /** Equal only for calls that may share a result. */
  readonly id: string;
  /** What an eviction has to name, to drop it. */
  readonly group: string;
}

/** What an eviction drops: the results of some groups, or all. */
export type Reach = readonly string[] | "all";

/** The results whose key starts with no id, such as lists. Any write may change them. */
const general = "*";
/** An eviction of more ids than this drops all. */
const maxIds = 100;
/** Groups may be too wide, but never too narrow. So a long id is cut, and 7 is taken for "7". */
const maxGroupLength = 200;

const isId = (value: unknown): boolean =>
  typeof value === "string" || typeof value === "number" || typeof value === "bigint";

const groupOf = (id: unknown): string => isId(id) ? `=${id}`.slice(0, maxGroupLength) : general;

export function reachOf(evicted: unknown): Reach {
  const ids = Array.isArray(evicted) ? evicted : [evicted];
  if (ids.length > maxIds || !ids.every(isId)) return "all";
  return [...new Set([general, ...ids.map(groupOf)])];
}

export const refusal = ({ name, method }: Call, why: string, options?: ErrorOptions): TypeError =>
  new TypeError(`Cannot cache ${name}.${String(method)}: ${why}`, options);

export interface Addresser {
  addressOf(call: Call): Address;
  /** Whether `call` has another actor or scope by now than `id` stands for, as after a login. */
  hasChangedHands(call: Call, id: string): boolean;
}

export function createAddresser(options: CachedOptions): Addresser {
  const { key, scope, perActor = true } = options;
  const serials = new WeakMap<object, number>();
  const fingerprints = new WeakMap<object, number>();
  let lastSerial = 0;

  function serialOf(value: unknown): number | string {
    if (!isObject(value)) return `(${encodeKey([value])})`;
    let serial = serials.get(value);
    if (!serial) serials.set(value, serial = ++lastSerial);
    return serial;
  }

  /** Serial numbers mean nothing to another cache or process, so a store gets them salted. */
  function ownerOf(call: Call): string {
    const closure = closureOf(call);
    if (!closure) {
      throw refusal(call, "its woven closures cannot be told apart. Give the cache a scope");
    }
    return `${serialOf(call.target)} ${serialOf(closure)}`;
  }

  function sharedOwnerOf(call: Call, shared: unknown): string {
    const fn = closureOf(call) ?? call.fn;
    if (!fingerprints.has(fn)) fingerprints.set(fn, fingerprintOf(bodyOf(call)));
    const where = encodePart(call, "scope", [given(call, "scope", shared)]);
    return `${encodeKey([call.name])} ${fingerprints.get(fn)} ${where}`;
  }

  /** The end of an id, which says who may share the result. */
  function audienceOf(call: Call): string {
    const actor = perActor ? currentScope()?.context.actor : undefined;
    const who = actor === undefined ? "" : encodePart(call, "actor", [actor]);
    const owner = scope ? sharedOwnerOf(call, scope(call)) : ownerOf(call);
    // JSON text has no line break, and only the last part is anything else.
    return `\n${who}\n${owner} ${String(call.method)}`;
  }

  return {
    addressOf(call): Address {
      const value = key ? given(call, "key", key(call)) : call.args;
      const what = key
        ? encodePart(call, "key", [value])
        : encodePart(call, "arguments", call.args);
      return {
        id: what + audienceOf(call),
        group: groupOf(Array.isArray(value) ? value[0] : value),
      };
    },
    hasChangedHands(call, id): boolean {
      try {
        return !id.endsWith(audienceOf(call));
      } catch {
        // Its scope is gone.
        return true;
      }
    },
  };
}

/** A field that is missing or misspelled would give every call the same result. */
function given(call: Call, option: string, value: unknown): unknown {
  if (value !== undefined) return value;
  throw refusal(call, `${option} gave undefined. If that is meant, put it in an array`);
}

function encodePart(call: Call, part: string, values: readonly unknown[]): string {
  try {
    return encodeKey(values);
  } catch (error) {
    if (!(error instanceof Unfit)) throw error;
    const fault = part === "arguments"
      ? `its arguments hold ${error.message}. Give the cache a key function`
      : `its ${part} holds ${error.message}`;
    throw refusal(call, fault);
  }
}

/** Tells apart methods of one name on objects of one name, such as an override and its `super`. */
function fingerprintOf(fn: object): number {
  let hash = 0x811c9dc5;
  for (const char of Function.prototype.toString.call(fn)) {
    hash = Math.imul(hash ^ char.codePointAt(0)!, 0x01000193);
  }
  return hash >>> 0;
}
