/** How a call ended, or `"event"` for a domain event. */
export type AuditOutcome = "return" | "throw" | "event";

/** What happened, as a store is given it. Every value is JSON data, masked already. */
export interface AuditEntry {
  /** A stable id of at most 200 characters. A store keeps only the first entry with each id. */
  readonly id?: string;
  /** When the call started or the event was published, as `Date.prototype.toISOString` gives it. */
  readonly time: string;
  /** The context's `actor`. */
  readonly actor?: string;
  /** The rest of the context, where there is any. */
  readonly context?: Readonly<Record<string, unknown>>;
  /** Of a call: the advised object's name. */
  readonly name?: string;
  /** Of a call: the method's name. */
  readonly method?: string;
  /** Of a call: the arguments by parameter name, as they were when passed. */
  readonly args?: Readonly<Record<string, unknown>>;
  /** Of a domain event: its type. */
  readonly type?: string;
  /** Of a domain event: its payload. */
  readonly payload?: unknown;
  /** How the call ended, or `"event"`. */
  readonly outcome: AuditOutcome;
  /** Of a call that returned: its result. */
  readonly result?: unknown;
  /** Of a call that threw: its error. */
  readonly error?: unknown;
  /** Of a call: how long it took. */
  readonly durationMs?: number;
}

/** An entry in its place in the chain. */
export interface AuditRecord extends AuditEntry {
  /** The version of the stored format. */
  readonly version: 1;
  /** Counts from 1, without gaps, in the order of storing. */
  readonly sequence: number;
  /** Tells which key signed the record. Absent where none did. */
  readonly keyId?: string;
  /** The hash of the record before; 64 zeros in the first. */
  readonly previous: string;
  /** The SHA-256 or HMAC-SHA-256 of the stored text up to this field, in hex. */
  readonly hash: string;
}

export const OUTCOMES: readonly AuditOutcome[] = ["return", "throw", "event"];

/** The longest entry that is stored, as JSON. */
export const MAX_ENTRY_BYTES: number = 4 * 2 ** 20;
