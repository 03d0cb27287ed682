// How records are hashed and linked, which docs/audit-format.md specifies. It can never change.
import { Buffer } from "node:buffer";
import * as crypto from "node:crypto";
import type { AuditRecord, EncodedEntry } from "./record.ts";

/** The end of a chain. */
export interface Head {
  readonly sequence: number;
  readonly hash: string;
}

/** One way to hash records: plain, or with one key. */
export interface Signer {
  readonly keyId: string | undefined;
  hash(text: string): string;
}

/** The first signs, and all verify. Given keys, none is plain: an unsigned record never passes. */
export type Signers = readonly [Signer, ...Signer[]];

export const START: Head = {
  sequence: 0,
  hash: "0000000000000000000000000000000000000000000000000000000000000000",
};

/** The most that `seal` and a line feed add to an entry. */
export const SEAL_BYTES = 213;

// The length of `,"hash":"…"}`
const CLOSING_LENGTH = 75;

const MIN_KEY_BYTES = 16;

// The one-shot `hash` is twice as fast, but came only with Node 20.12.
export const sha256 = (text: string): string =>
  crypto.hash?.("sha256", text) ?? crypto.createHash("sha256").update(text).digest("hex");

const plain: Signer = { keyId: undefined, hash: sha256 };

function keyed(action: string, key: unknown): Signer {
  // No message here may show the value.
  if (typeof key !== "string" && !(key instanceof Uint8Array)) {
    throw new TypeError(`Cannot ${action}: a key must be a string or bytes, got ${typeof key}`);
  }
  const bytes = typeof key === "string" ? Buffer.from(key) : key;
  if (bytes.length < MIN_KEY_BYTES) {
    throw new RangeError(
      `Cannot ${action}: a key needs at least ${MIN_KEY_BYTES} bytes, got ${bytes.length}. ` +
        `"openssl rand -hex 32" makes a good one.`,
    );
  }
  // A copy, and no KeyObject, with which each HMAC takes more time and memory on Deno.
  const secret = Buffer.from(bytes);
  const hash = (text: string) => crypto.createHmac("sha256", secret).update(text).digest("hex");
  return { keyId: hash("callweave audit key id").slice(0, 8), hash };
}

/** `options` are a store's, as they were given. */
export function createSigners(action: string, options: { key?: unknown }): Signers {
  if (!("key" in options)) return [plain];
  const { key } = options;
  // Going on without one would let an unsigned forgery verify.
  if (key === undefined) {
    throw new TypeError(
      `Cannot ${action}: key is undefined. Is an environment variable not set? ` +
        "For an unsigned chain, leave the option out.",
    );
  }
  const [first, ...others]: unknown[] = Array.isArray(key) ? key : [key];
  return [keyed(action, first), ...others.map((other) => keyed(action, other))];
}

/** Why none of `signers` can check a record with this `keyId`, as the end of a sentence about it. */
export function keyMismatch(signers: Signers, keyId: string | undefined): string | undefined {
  if (signers.some((signer) => signer.keyId === keyId)) return undefined;
  if (keyId === undefined) return "is not signed, though a key was given";
  if (!signers[0].keyId) return `is signed (key id ${keyId}), but no key was given`;
  const given = signers.map((signer) => signer.keyId).join(", ");
  return `is signed with another key (id ${keyId}) than the one given (id ${given})`;
}

/** Chains an entry onto a head. */
export function seal(
  { json }: Pick<EncodedEntry, "json">,
  before: Head,
  { keyId, hash: hashOf }: Signer,
): { line: string; head: Head } {
  const sequence = before.sequence + 1;
  const link = `${keyId ? `,"keyId":"${keyId}"` : ""},"previous":"${before.hash}"`;
  const text = `{"version":2,"sequence":${sequence},${json.slice(1, -1)}${link}`;
  const hash = hashOf(text);
  return { line: `${text},"hash":"${hash}"}`, head: { sequence, hash } };
}

/** The hash is of the text itself, so nothing rests on how a JSON library orders or escapes. */
export function matchesHash(line: string, record: AuditRecord, signers: Signers): boolean {
  const text = line.slice(0, -CLOSING_LENGTH);
  return line.endsWith(`,"hash":"${record.hash}"}`) &&
    signers.some((signer) => signer.keyId === record.keyId && signer.hash(text) === record.hash);
}
