import { Buffer } from "node:buffer";

type Fields = Record<string, unknown>;

const decodeFields = (json: Fields): Fields =>
  Object.fromEntries(Object.entries(json).map(([key, value]) => [key, decode(value)]));

function decodeError(json: Fields): Error {
  const kinds = [TypeError, RangeError, SyntaxError, ReferenceError, EvalError, URIError];
  const error = new (kinds.find((kind) => kind.name === json.name) ?? Error)();
  for (const [key, value] of Object.entries(decodeFields(json))) {
    const enumerable = !["name", "message", "stack", "cause", "errors"].includes(key);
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
