// Decides which calls may share a result, and which evictions drop it.
import { type Context, currentScope } from "../../support/context/internal.ts";
import { bodyOf, closureOf } from "../../reach/internal.ts";
import { isObject } from "../../core/values.ts";
import type { Call } from "../../core/mod.ts";
import { encodeKey } from "./encoding.ts";
import type { CachedOptions } from "./options.ts";
import { TooLarge, Uncacheable } from "./plain-data.ts";

export interface CacheKey {
  /** Equal only for calls that may share a result. */
  readonly text: string;
  /** What an eviction has to name, to drop the result. */
  readonly group: string;
}

/** What an eviction drops: the results of some groups, or all. */
export type Groups = readonly string[] | "all";

/** The group of the results that are not known to belong to one id. Every eviction drops it. */
const withoutId = "*";
/** An eviction of more ids than this drops all. */
const maxIds = 100;
const maxGroupLength = 200;

const isId = (value: unknown): boolean =>
  typeof value === "string" || typeof value === "number" || typeof value === "bigint";

/** A database may take "007" for 7, and a UUID in either case, so those share a group. */
function groupOf(id: unknown): string {
  if (!isId(id)) return withoutId;
  const number = Number(id);
  const text = Number.isSafeInteger(number) ? number : String(id).trim().toLowerCase();
  return `=${text}`.slice(0, maxGroupLength);
}

export function groupsToEvict(changed: unknown): Groups {
  const ids = Array.isArray(changed) ? changed : [changed];
  if (ids.length > maxIds || !ids.every(isId)) return "all";
  return [...new Set([withoutId, ...ids.map(groupOf)])];
}

export const refusal = ({ name, method }: Call, why: string, options?: ErrorOptions): TypeError =>
  new TypeError(`Cannot cache ${name}.${String(method)}: ${why}`, options);

/** Gives the key of a call. It throws `Uncacheable` if the call has to run without the cache. */
export type KeyMaker = (call: Call) => CacheKey;

export function createKeyMaker(options: CachedOptions): KeyMaker {
  const { key, scope, byId = [] } = options;
  const idMethods = new Set<unknown>([byId].flat());
  const encodeContext = createContextEncoder(options);
  const serials = new WeakMap<object, number>();
  const methodSerials = new WeakMap<object, Map<Call["method"], string>>();
  const fingerprints = new WeakMap<object, number>();
  let lastSerial = 0;

  function serialOf(value: unknown): number | string {
    if (!isObject(value)) return `(${encodeKey([value])})`;
    let serial = serials.get(value);
    if (!serial) serials.set(value, serial = ++lastSerial);
    return serial;
  }

  /** One number for a function and its name, since a short key is much faster to look up. */
  function methodSerialOf(closure: object, method: Call["method"]): string {
    let byName = methodSerials.get(closure);
    if (!byName) methodSerials.set(closure, byName = new Map());
    let serial = byName.get(method);
    if (!serial) byName.set(method, serial = ` ${++lastSerial}`);
    return serial;
  }

  /** Serial numbers mean nothing to another cache or process, so a remote store salts them. */
  function ownerOf(call: Call): string {
    const closure = closureOf(call);
    if (!closure) {
      throw refusal(call, "its woven closures cannot be told apart. Give the cache a scope");
    }
    return serialOf(call.target) + methodSerialOf(closure, call.method);
  }

  function sharedOwnerOf(call: Call, shared: unknown): string {
    const fn = closureOf(call) ?? call.fn;
    if (!fingerprints.has(fn)) fingerprints.set(fn, fingerprintOf(bodyOf(call)));
    const where = encodePart(call, "scope", [defined(call, "scope", shared)]);
    return `${encodeKey([call.name])} ${fingerprints.get(fn)} ${where} ${String(call.method)}`;
  }

  return (call) => {
    const value = key ? defined(call, "key", key(call)) : call.args;
    const what = key ? encodePart(call, "key", [value]) : encodePart(call, "arguments", call.args);
    const context = currentScope()?.context;
    const owner = scope ? sharedOwnerOf(call, scope(call)) : ownerOf(call);
    return {
      // The first two parts are JSON text, which has no line break.
      text: `${what}\n${context ? encodeContext(context) : ""}\n${owner}`,
      group: idMethods.has(call.method)
        ? groupOf(Array.isArray(value) ? value[0] : value)
        : withoutId,
    };
  };
}

/** What callweave itself puts into the context of a durable event or an audit store. */
const ownFields = ["requestId", "delivery", "auditing"];
/** What `callweave/http` adds to `requestId`. The `headers` count, since the user chose them. */
const requestFields = ["method", "url", "ip", "userAgent"];

function createContextEncoder(
  { context: chosen, perActor = true }: CachedOptions,
): (context: Context) => string {
  const texts = new WeakMap<Context, string>();

  function counts(context: Context, field: string | symbol): boolean {
    if (Reflect.get(context, field) === undefined) return false;
    if (field === "actor") return perActor;
    if (chosen) return chosen.includes(field as string);
    if (typeof field === "symbol") return !Symbol.keyFor(field)?.startsWith("callweave.");
    if (ownFields.includes(field)) return false;
    return context.requestId === undefined || !requestFields.includes(field);
  }

  function encodeField(field: string | symbol, value: unknown): string {
    try {
      return encodeKey([field, value]);
    } catch (error) {
      const kind = error instanceof Uncacheable ? error.message : "a value that cannot be read";
      throw new Uncacheable(
        `the context's ${String(field)} holds ${kind}. ` +
          "List the fields that results depend on in the cache's context option",
      );
    }
  }

  return (context) => {
    const known = texts.get(context);
    if (known !== undefined) return known;
    const fields = Reflect.ownKeys(context).filter((field) => counts(context, field));
    const values: unknown[] = fields.map((field) => Reflect.get(context, field));
    const text = fields.map((field, index) => encodeField(field, values[index])).sort().join();
    // A context is frozen, but an object in it may still change.
    if (!values.some(isObject)) texts.set(context, text);
    return text;
  };
}

/** A field that is missing or misspelled would give every call the same result. */
function defined(call: Call, option: string, value: unknown): unknown {
  if (value !== undefined) return value;
  throw refusal(call, `${option} gave undefined. If that is meant, put it in an array`);
}

/** The wrong kind of value is a mistake in the program. Size depends on the data, and fails no call. */
function encodePart(call: Call, part: string, values: readonly unknown[]): string {
  try {
    return encodeKey(values);
  } catch (error) {
    if (!(error instanceof Uncacheable)) throw error;
    const fault = part === "arguments"
      ? `its arguments hold ${error.message}. Give the cache a key function`
      : `its ${part} holds ${error.message}`;
    throw error instanceof TooLarge ? new Uncacheable(fault) : refusal(call, fault);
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
