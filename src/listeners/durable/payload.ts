// What JSON lacks is written as { "$": kind, "value": ... }. The kinds are part of format 1.
import { Buffer } from "node:buffer";
import { isError } from "../../support/values.ts";
import type { Json } from "../../support/snapshot/mod.ts";

const MAX_DEPTH = 100;
const HIDDEN_ERROR_KEYS = ["name", "message", "stack", "cause", "errors"];

interface Walk {
  /** The path to the value in hand. Numbers are indices, and arrays hold text to show as it is. */
  readonly path: (string | number | [string])[];
  readonly parents: Set<object>;
  readonly maxBytes: number;
  /** Never more than the real size. It stops a huge value early, at the place where it is. */
  bytes: number;
}

/** A value that cannot be stored. The message is the reason, with the path. */
export class Refusal extends Error {}

function refuse({ path }: Walk, reason: string, options?: ErrorOptions): never {
  const steps = path.map((step) => {
    if (typeof step !== "string") return typeof step === "number" ? `[${step}]` : step[0];
    return /^[a-z_$][\w$]{0,59}$/i.test(step)
      ? `.${step}`
      : `[${JSON.stringify(step.slice(0, 60))}]`;
  });
  if (steps.length > 20) steps.splice(10, steps.length - 20, "…");
  throw new Refusal(`payload${steps.join("")} ${reason}`, options);
}

function spend(walk: Walk, bytes: number): void {
  walk.bytes += bytes;
  if (walk.bytes > walk.maxBytes) refuse(walk, `takes it over maxBytes, which is ${walk.maxBytes}`);
}

function child(walk: Walk, step: Walk["path"][0], value: unknown): Json {
  walk.path.push(step);
  const json = encodeValue(walk, value);
  walk.path.pop();
  return json;
}

function items(walk: Walk, list: Iterable<unknown>): Json[] {
  const json: Json[] = [];
  for (const item of list) json.push(child(walk, json.length, item));
  return json;
}

function fields(walk: Walk, object: object, keys: Iterable<string>): Record<string, Json> {
  for (const key of Object.getOwnPropertySymbols(object)) {
    if (Object.getOwnPropertyDescriptor(object, key)?.enumerable) {
      refuse(walk, "has a symbol as a key");
    }
  }
  // With no prototype, "__proto__" is a key like any other.
  const json: Record<string, Json> = Object.setPrototypeOf({}, null);
  for (const key of keys) {
    walk.bytes += key.length + 3;
    walk.path.push(key);
    json[key] = encodeValue(walk, (object as Record<string, unknown>)[key]);
    walk.path.pop();
  }
  return json;
}

const tagged = (kind: string, value: Json = null): Json => ({ $: kind, value });

/** Whether it is the prototype of that built-in class, in our realm or another, as under Jest. */
function isOf(builtIn: { name: string; prototype: object }, prototype: object): boolean {
  if (prototype === builtIn.prototype) return true;
  const { constructor } = prototype;
  return constructor?.name === builtIn.name && constructor.prototype === prototype &&
    /\{\s*\[native code\]\s*\}\s*$/.test(String(constructor));
}

function encodeObject(walk: Walk, object: object): Json {
  const prototype = Object.getPrototypeOf(object);
  if (Array.isArray(object)) return items(walk, object);
  if (
    !prototype || (!Object.getPrototypeOf(prototype) && prototype.constructor?.name === "Object")
  ) {
    const json = fields(walk, object, Object.keys(object));
    return Object.hasOwn(json, "$") ? tagged("Object", json) : json;
  }
  if (isOf(Date, prototype)) return tagged("Date", (object as Date).toJSON());
  if (prototype === URL.prototype) return tagged("URL", encodeValue(walk, (object as URL).href));
  if (isOf(Set, prototype)) return tagged("Set", items(walk, object as Set<unknown>));
  if (isOf(Map, prototype)) {
    const entries = Array.from(object as Map<unknown, unknown>, ([key, value], index) => [
      child(walk, [`.keys()[${index}]`], key),
      // A key may be a secret, so the path counts.
      child(walk, [`.values()[${index}]`], value),
    ]);
    return tagged("Map", entries);
  }
  if (isOf(Uint8Array, prototype) || prototype === Buffer.prototype) {
    spend(walk, Math.floor((object as Uint8Array).length * 4 / 3));
    const kind = prototype === Buffer.prototype ? "Buffer" : "Uint8Array";
    return tagged(kind, Buffer.from(object as Uint8Array).toString("base64"));
  }
  if (isError(object)) {
    const hidden = HIDDEN_ERROR_KEYS.filter((key) => key in object);
    return tagged("Error", fields(walk, object, new Set([...hidden, ...Object.keys(object)])));
  }
  const name = String(prototype.constructor?.name || "a class").slice(0, 60);
  return refuse(walk, `is an instance of ${name}, which a worker cannot rebuild. Pass plain data`);
}

function encodeValue(walk: Walk, value: unknown): Json {
  spend(walk, typeof value === "string" ? Buffer.byteLength(value) + 2 : 1);
  if (value === null || typeof value === "string" || typeof value === "boolean") return value;
  if (value === undefined) return tagged("undefined");
  if (typeof value === "bigint") return tagged("BigInt", encodeValue(walk, String(value)));
  if (typeof value === "number") {
    if (Object.is(value, -0)) return tagged("Number", "-0");
    return Number.isFinite(value) ? value : tagged("Number", String(value));
  }
  if (typeof value !== "object") refuse(walk, `is a ${typeof value}`);
  if (walk.parents.has(value)) refuse(walk, "is a circular reference");
  if (walk.parents.size === MAX_DEPTH) refuse(walk, `is nested more than ${MAX_DEPTH} deep`);
  walk.parents.add(value);
  const json = encodeObject(walk, value);
  walk.parents.delete(value);
  return json;
}

/** JSON data from which `decode` rebuilds an equal value. Throws a {@link Refusal} otherwise. */
export function encode(payload: unknown, maxBytes: number): Json {
  const walk: Walk = { path: [], parents: new Set(), maxBytes, bytes: 0 };
  try {
    return encodeValue(walk, payload);
  } catch (cause) {
    if (cause instanceof Refusal) throw cause;
    refuse(walk, "throws when it is read", { cause });
  }
}

type Fields = Record<string, unknown>;

const decodeFields = (json: Fields): Fields =>
  Object.fromEntries(Object.entries(json).map(([key, value]) => [key, decode(value)]));

function decodeError(json: Fields): Error {
  const kinds = [TypeError, RangeError, SyntaxError, ReferenceError, EvalError, URIError];
  const error = new (kinds.find((kind) => kind.name === json.name) ?? Error)();
  for (const [key, value] of Object.entries(decodeFields(json))) {
    const enumerable = !HIDDEN_ERROR_KEYS.includes(key);
    Object.defineProperty(error, key, { value, enumerable, writable: true, configurable: true });
  }
  return error;
}

/** Rebuilds what `encode` was given. */
export function decode(json: unknown): unknown {
  if (typeof json !== "object" || json === null) return json;
  if (Array.isArray(json)) return json.map(decode);
  if (!Object.hasOwn(json, "$")) return decodeFields(json as Fields);
  const { $: kind, value } = json as { $: unknown; value: never };
  switch (kind) {
    case "undefined":
      return undefined;
    case "Number":
      return Number(value);
    case "BigInt":
      return BigInt(value);
    case "Date":
      return new Date(value ?? NaN);
    case "URL":
      return new URL(value);
    case "Set":
      return new Set(decode(value) as unknown[]);
    case "Map":
      return new Map(decode(value) as [unknown, unknown][]);
    case "Buffer":
      return Buffer.from(value, "base64");
    case "Uint8Array":
      return new Uint8Array(Buffer.from(value, "base64"));
    case "Object":
      return decodeFields(value);
    case "Error":
      return decodeError(value);
  }
  throw new TypeError("it holds a value of an unknown kind");
}
