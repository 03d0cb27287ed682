// The stored format. Each listener has the pg-boss queue `callweave/<name>`, and dead letters are in
// `callweave.dead-letters`. A job's data is an Envelope, whose body is the JSON of a StoredEvent as
// payload.ts writes it. Every release reads version 1. A worker that meets a later version fails that
// attempt, so that an upgraded one can take it. A damaged job becomes a dead letter at once.
import { Buffer } from "node:buffer";
import { randomUUID } from "node:crypto";
import * as v from "valibot";
import type { Context } from "../../support/context/mod.ts";
import { isRecord } from "../../support/values.ts";
import { once } from "../../support/options/mod.ts";
import { decode, encode, Refusal } from "./payload.ts";

const VERSION = 1;

/** An event, as the publisher has it and as the worker gets it back. */
export interface StoredEvent {
  readonly type: string;
  readonly time: number;
  readonly payload: unknown;
  readonly context: Context;
  /** The durable listeners whose work led to it. */
  readonly causes: readonly string[];
}

/** The data of a job. */
export interface Envelope {
  readonly version: number;
  readonly id: string;
  readonly listener: string;
  /** JSON as text, since `jsonb` reorders keys and refuses NUL and half a surrogate pair. */
  readonly body: string;
}

const schemas = /* @__PURE__ */ once(() => ({
  envelope: v.object({ version: v.literal(VERSION), id: v.string(), body: v.string() }),
  body: v.object({
    type: v.string(),
    time: v.number(),
    payload: v.optional(v.unknown()),
    context: v.custom<Context>(isRecord),
    causes: v.array(v.string()),
  }),
}));

const escapeCharacter = (character: string): string =>
  `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;

/** The same JSON in a form that a database takes whatever its encoding. */
export const asAscii = (json: string): string => json.replace(/[\x80-\uffff]/g, escapeCharacter);

/** The heap that its body takes: a byte a character at best, and else two. */
export const heapBytesOf = ({ body }: Envelope): number =>
  /[\u0100-\uffff]/.test(body) ? 2 * body.length : body.length;

export const cannotStore = (type: unknown, listener: string): string =>
  `Cannot store ${JSON.stringify(String(type).slice(0, 100))} for "${listener}"`;

/** A string that was put together from pieces can take many times the heap of its characters. */
const compact = (text: string): string => Buffer.from(text).toString();

export function seal(event: StoredEvent, listener: string, maxBytes: number): Envelope {
  const { type, time, payload, context, causes } = event;
  try {
    if (typeof type !== "string") throw new Refusal(`its type is a ${typeof type}, not a string`);
    const json = JSON.stringify({
      type,
      time,
      payload: encode(payload, maxBytes),
      context,
      causes,
    });
    const bytes = Buffer.byteLength(json);
    if (bytes <= maxBytes) {
      return { version: VERSION, id: compact(randomUUID()), listener, body: compact(json) };
    }
    throw new Refusal(
      `payload and context take ${bytes} bytes, over maxBytes, which is ${maxBytes}`,
    );
  } catch (error) {
    const { message, cause } = error as Error;
    throw new TypeError(`${cannotStore(type, listener)}: ${message}`, cause ? { cause } : {});
  }
}

/** A damaged envelope fails for good. One from a later release may yet meet a later worker. */
export function unseal(data: unknown): StoredEvent & { readonly id: string } {
  const { version } = (data ?? {}) as Envelope;
  if (version > VERSION) {
    throw new Error(
      `Cannot read the stored event: its format is ${version}, and this release reads ${VERSION}`,
    );
  }
  try {
    if (!v.is(schemas().envelope, data)) throw new TypeError("it has no envelope");
    const { id, body } = data;
    const event: unknown = JSON.parse(body);
    if (!v.is(schemas().body, event)) throw new TypeError("its body is incomplete");
    const { type, time, payload, context, causes } = event;
    // Most payloads are plain JSON, which needs no second pass.
    const isPlain = !body.includes('"$"');
    return { id, type, time, payload: isPlain ? payload : decode(payload), context, causes };
  } catch (error) {
    // The parser's own message quotes the payload.
    const reason = error instanceof SyntaxError ? "its body is damaged" : (error as Error).message;
    throw Object.assign(new Error(`Cannot read the stored event: ${reason}`), { permanent: true });
  }
}
