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
import { type Json, snapshot } from "../../support/snapshot/mod.ts";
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
  /** The publisher did not ask the listener's `filter`, so the worker has to. */
  readonly isUnfiltered?: true | undefined;
  /** Set while a test observes the work that led to the event. */
  readonly tag?: string | undefined;
}

const schemas = /* @__PURE__ */ once(() => ({
  envelope: v.object({ version: v.literal(VERSION), id: v.string(), body: v.string() }),
  body: v.object({
    type: v.string(),
    time: v.number(),
    payload: v.optional(v.unknown()),
    context: v.custom<Context>(isRecord),
    causes: v.array(v.string()),
    // Without it the context is plain JSON, in which "$" is a key like any other.
    isContextTagged: v.optional(v.boolean()),
  }),
}));

const escapeCharacter = (character: string): string =>
  `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;

/** The same JSON in a form that a database takes whatever its encoding. */
export const asAscii = (json: string): string => json.replace(/[\x80-\uffff]/g, escapeCharacter);

const hasTags = (json: string): boolean => json.includes('"$"');

/** The heap that a body takes: a byte a character at best, and else two. */
export const heapBytesOf = (body: string): number =>
  /[\u0100-\uffff]/.test(body) ? 2 * body.length : body.length;

/** A string that was put together from pieces can take many times the heap of its characters. */
const compact = (text: string): string => Buffer.from(text).toString();

/** The body of an event's jobs. It throws a `Refusal` that says what cannot be stored. */
export function bodyOf(event: StoredEvent, maxBytes: number): string {
  const { type, time, payload, causes } = event;
  if (typeof type !== "string") throw new Refusal(`its type is a ${typeof type}, not a string`);
  const context = encode(event.context, Infinity);
  const json = JSON.stringify({
    type,
    time,
    payload: encode(payload, maxBytes),
    context,
    causes,
    isContextTagged: hasTags(JSON.stringify(context)) || undefined,
  });
  const bytes = Buffer.byteLength(json);
  if (bytes <= maxBytes) return compact(json);
  throw new Refusal(`payload and context take ${bytes} bytes, over maxBytes, which is ${maxBytes}`);
}

/** The data of a new job, but for its body. */
export function newEnvelope(
  listener: string,
  marks: Pick<Envelope, "isUnfiltered" | "tag">,
): Omit<Envelope, "body"> {
  return { version: VERSION, id: randomUUID(), listener, ...marks };
}

export function readBody(body: string): StoredEvent {
  const event: unknown = JSON.parse(body);
  if (!v.is(schemas().body, event)) throw new TypeError("its body is incomplete");
  const { type, time, payload, context, causes, isContextTagged } = event;
  return {
    type,
    time,
    // Most payloads are plain JSON, which needs no second pass.
    payload: hasTags(body) ? decode(payload) : payload,
    context: isContextTagged ? decode(context) as Context : context,
    causes,
  };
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
    return { id: data.id, ...readBody(data.body) };
  } catch (error) {
    // The parser's own message quotes the payload.
    const reason = error instanceof SyntaxError ? "its body is damaged" : (error as Error).message;
    throw Object.assign(new Error(`Cannot read the stored event: ${reason}`), { permanent: true });
  }
}

/** What pg-boss keeps of a failed attempt. It is text, like the body, so that nothing is refused. */
export const outputOf = (error: unknown): object => ({
  error: asAscii(JSON.stringify(snapshot(error) ?? null)),
});

/** Where a worker died, pg-boss has written an error of its own under `value`. */
export function errorIn(output: unknown): Json {
  const { error, value } = (output ?? {}) as Record<string, Json>;
  try {
    return JSON.parse(error as string);
  } catch {
    return value ?? output as Json;
  }
}
