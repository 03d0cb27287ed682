import { Buffer } from "node:buffer";
import * as crypto from "node:crypto";
import { createSha256 } from "./sha256.ts";
import type { AuditStoreOptions } from "./store.ts";

/** One way to hash records: plain, or with one key. */
export interface Signer {
  readonly keyId: string | undefined;
  hash(text: string): string;
}

/** The first signs, and all verify. Given keys, none is plain: an unsigned record never passes. */
export type Signers = readonly [Signer, ...Signer[]];

const MIN_KEY_BYTES = 16;

function hashWith(key?: Uint8Array): Signer["hash"] {
  if ("Deno" in globalThis) return createSha256(key);
  if (key) {
    const secret = crypto.createSecretKey(key);
    return (text) => crypto.createHmac("sha256", secret).update(text).digest("hex");
  }
  // The one-shot `hash` is twice as fast, but came only with Node 20.12.
  return (text) =>
    crypto.hash?.("sha256", text) ?? crypto.createHash("sha256").update(text).digest("hex");
}

function keyed(action: string, key: unknown): Signer {
  // No message here may show the value.
  if (typeof key !== "string" && !(key instanceof Uint8Array)) {
    throw new TypeError(`Cannot ${action}: a key must be a string or bytes, got ${typeof key}`);
  }
  const bytes = typeof key === "string" ? Buffer.from(key) : Buffer.from(key);
  if (bytes.length < MIN_KEY_BYTES) {
    throw new RangeError(
      `Cannot ${action}: a key needs at least ${MIN_KEY_BYTES} bytes, got ${bytes.length}. ` +
        `"openssl rand -hex 32" makes a good one.`,
    );
  }
  const hash = hashWith(bytes);
  return { keyId: hash("callweave audit key id").slice(0, 8), hash };
}

export function createSigners(action: string, key: AuditStoreOptions["key"]): Signers {
  if (key === undefined) return [{ keyId: undefined, hash: hashWith() }];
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
