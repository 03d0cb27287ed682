// Plain data as tagged JSON text, such that values which differ never have the same text.
import { decode, decodeFields, Encoder, type Format } from "../../support/tagged-json.ts";
import { describeKind, isSignal, kindOf, TooLarge, Uncacheable } from "./plain-data.ts";

const toBase64 = (bytes: Uint8Array): string =>
  btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));

const kinds: Format["kinds"] = {
  Dictionary: {
    encode: (object: object, encoder) => encoder.fields(object),
    decode: (json, format) => Object.setPrototypeOf(decodeFields(json, format), null),
  },
  RegExp: {
    encode: ({ source, flags }: RegExp) => [source, flags],
    decode: ([source, flags]: [string, string]) => new RegExp(source, flags),
  },
  Uint8Array: {
    encode: toBase64,
    decode: (text: string) => Uint8Array.from(atob(text), (char) => char.charCodeAt(0)),
  },
  Buffer: {
    encode: toBase64,
    decode: (text: string) => Reflect.get(globalThis, "Buffer").from(text, "base64"),
  },
  AbortSignal: { encode: () => null, decode: () => undefined },
};

const resultFormat: Format = {
  kinds,
  kindOf(value, encoder): string {
    // Before anything walks through all its items.
    const length = Array.isArray(value)
      ? value.length
      : ArrayBuffer.isView(value) && value.byteLength;
    if (length) encoder.count(length);
    const kind = typeof value === "object" && kindOf(value);
    if (!kind) throw new Uncacheable(describeKind(value));
    return kind;
  },
  sizeOf: (text) => text.length,
  refuse(problem, { maxSize }): never {
    throw new TooLarge(
      problem === "size"
        ? `over ${maxSize} characters`
        : "a cycle, or data that nests over 100 deep",
    );
  },
};

/** In a key, a signal says nothing about the result. */
const keyFormat: Format = {
  kinds,
  kindOf: (value, encoder) => isSignal(value) ? "AbortSignal" : resultFormat.kindOf(value, encoder),
  sizeOf: (text) => text.length,
  refuse: (problem, encoder) => resultFormat.refuse(problem, encoder),
};

function encode(values: readonly unknown[], format: Format, maxLength: number): string {
  const encoder = new Encoder(format, maxLength);
  let text = "";
  for (const value of values) {
    const json = encoder.encode(value);
    // The same text for a number, and several times faster.
    text += (text && ",") + (typeof json === "number" ? json : JSON.stringify(json));
  }
  if (text.length > maxLength) format.refuse("size", encoder);
  return text;
}

/** The parts of a key, with commas between them. */
export const encodeKey = (parts: readonly unknown[]): string => encode(parts, keyFormat, 100_000);

export const encodeResult = (result: unknown): string => encode([result], resultFormat, 10_000_000);

export const decodeResult = (text: string): unknown => decode(JSON.parse(text), resultFormat);
