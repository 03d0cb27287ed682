import { Buffer } from "node:buffer";
import { randomUUID } from "node:crypto";
import type { Context } from "../context/mod.ts";
import { decode } from "./decode.ts";
import { encode, Refusal } from "./encode.ts";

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

export const cannotStore = (type: unknown, listener: string): string =>
  `Cannot store ${JSON.stringify(String(type).slice(0, 100))} for "${listener}"`;

export function seal(event: StoredEvent, listener: string, maxBytes: number): Envelope {
  const { type, time, payload, context, causes } = event;
  try {
    if (typeof type !== "string") throw new Refusal(`its type is a ${typeof type}, not a string`);
    const body = JSON.stringify({
      type,
      time,
      payload: encode(payload, maxBytes),
      context,
      causes,
    });
    const bytes = Buffer.byteLength(body);
    if (bytes <= maxBytes) return { version: VERSION, id: randomUUID(), listener, body };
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
  const { version, id, body } = (data ?? {}) as Envelope;
  if (version > VERSION) {
    throw new Error(
      `Cannot read the stored event: its format is ${version}, and this release reads ${VERSION}`,
    );
  }
  try {
    if (version !== VERSION || typeof id !== "string") throw new TypeError("it has no envelope");
    const { type, time, payload, context, causes } = JSON.parse(body);
    if (
      typeof type !== "string" || typeof time !== "number" || !context || !Array.isArray(causes)
    ) {
      throw new TypeError("its body is incomplete");
    }
    // Most payloads are plain JSON, which needs no second pass.
    const isPlain = !body.includes('"$"');
    return { id, type, time, payload: isPlain ? payload : decode(payload), context, causes };
  } catch (error) {
    // The parser's own message quotes the payload.
    const reason = error instanceof SyntaxError ? "its body is damaged" : (error as Error).message;
    throw Object.assign(new Error(`Cannot read the stored event: ${reason}`), { permanent: true });
  }
}
