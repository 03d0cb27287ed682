// Which payloads can be stored, and the kinds that format 1 adds to tagged JSON.
import { Buffer } from "node:buffer";
import type { Json } from "../../support/snapshot/mod.ts";
import * as tagged from "../../support/tagged-json.ts";
import { isError } from "../../support/values.ts";

const HIDDEN_ERROR_KEYS = ["name", "message", "stack", "cause", "errors"];

/** A value that cannot be stored. The message is the reason, with the path. */
export class Refusal extends Error {}

function refuse({ path }: tagged.Encoder, reason: string, options?: ErrorOptions): never {
  throw new Refusal(`payload${path} ${reason}`, options);
}

/** Whether it is the prototype of that built-in class, in our realm or another, as under Jest. */
function isOf(builtIn: { name: string; prototype: object }, prototype: object): boolean {
  if (prototype === builtIn.prototype) return true;
  const { constructor } = prototype;
  return constructor?.name === builtIn.name && constructor.prototype === prototype &&
    /\{\s*\[native code\]\s*\}\s*$/.test(String(constructor));
}

function kindOf(value: object | symbol, encoder: tagged.Encoder): string {
  if (typeof value !== "object") refuse(encoder, `is a ${typeof value}`);
  if (Array.isArray(value)) return "Array";
  const prototype = Object.getPrototypeOf(value);
  const isPlain = !prototype ||
    !Object.getPrototypeOf(prototype) && prototype.constructor?.name === "Object";
  if (isPlain || isError(value)) {
    for (const key of Object.getOwnPropertySymbols(value)) {
      if (Object.getOwnPropertyDescriptor(value, key)?.enumerable) {
        refuse(encoder, "has a symbol as a key");
      }
    }
    return isPlain ? "Object" : "Error";
  }
  if (prototype === URL.prototype) return "URL";
  if (prototype === Buffer.prototype) return "Buffer";
  const builtIn = [Date, Set, Map, Uint8Array].find((each) => isOf(each, prototype));
  if (builtIn) return builtIn.name;
  const name = String(prototype.constructor?.name || "a class").slice(0, 60);
  refuse(encoder, `is an instance of ${name}, which a worker cannot rebuild. Pass plain data`);
}

function toBase64(bytes: Uint8Array, encoder: tagged.Encoder): string {
  encoder.count(Math.floor(bytes.length * 4 / 3));
  return Buffer.from(bytes).toString("base64");
}

const errors: tagged.Kind = {
  encode(error: Error, encoder): unknown {
    const hidden = HIDDEN_ERROR_KEYS.filter((key) => key in error);
    return encoder.fields(error, new Set([...hidden, ...Object.keys(error)]));
  },
  decode(json: Record<string, unknown>, format): Error {
    const kinds = [TypeError, RangeError, SyntaxError, ReferenceError, EvalError, URIError];
    const error = new (kinds.find((kind) => kind.name === json.name) ?? Error)();
    for (const [key, value] of Object.entries(tagged.decodeFields(json, format))) {
      const enumerable = !HIDDEN_ERROR_KEYS.includes(key);
      Object.defineProperty(error, key, { value, enumerable, writable: true, configurable: true });
    }
    return error;
  },
};

const format: tagged.Format = {
  kindOf,
  kinds: {
    Error: errors,
    Buffer: { encode: toBase64, decode: (text: string) => Buffer.from(text, "base64") },
    Uint8Array: {
      encode: toBase64,
      decode: (text: string) => new Uint8Array(Buffer.from(text, "base64")),
    },
  },
  sizeOf: (text) => Buffer.byteLength(text),
  refuse: (problem, encoder) =>
    refuse(
      encoder,
      {
        size: `takes it over maxBytes, which is ${encoder.maxSize}`,
        cycle: "is a circular reference",
        depth: "is nested more than 100 deep",
      }[problem],
    ),
};

/** JSON data from which `decode` rebuilds an equal value. Throws a {@link Refusal} otherwise. */
export function encode(payload: unknown, maxBytes: number): Json {
  const encoder = new tagged.Encoder(format, maxBytes);
  try {
    return encoder.encode(payload) as Json;
  } catch (cause) {
    if (cause instanceof Refusal) throw cause;
    refuse(encoder, "throws when it is read", { cause });
  }
}

/** Rebuilds what `encode` was given. */
export const decode = (json: unknown): unknown => tagged.decode(json, format);
