// pg-boss by its shape, since the caller passes it in.
import { hasMethods } from "../../support/values.ts";

/** Where pg-boss runs a statement. */
export interface Executor {
  /** Runs one statement, with `$1` placeholders. */
  executeSql(text: string, values?: unknown[]): Promise<{ rows: unknown[] }>;
}

/** The connections of pg-boss. Its own pool and PGlite can listen; other adapters cannot. */
interface Connections extends Executor {
  listen?(
    channel: string,
    onNotification: (payload: string) => void,
    onReconnect: () => void,
  ): Promise<{ close(): Promise<void> }>;
}

/** The part of pg-boss 12 that durable listeners use. */
export interface Boss {
  start(): Promise<unknown>;
  getDb(): Connections;
  createQueue(name: string, options: object): Promise<unknown>;
  updateQueue(name: string, options: object): Promise<unknown>;
  findJobs(name: string, options: object): Promise<unknown>;
  fail(name: string, job: { id: string; retryCount: number }, output: object): Promise<unknown>;
  on(event: "error", listener: (error: Error) => void): unknown;
  on(event: "stopped", listener: () => void): unknown;
  listenerCount(event: "error"): number;
}

/** pg-boss does not tell its version, so this checks for methods that came with 12.40. */
export const isBoss = (value: unknown): boolean =>
  hasMethods(value, ["getDb", "findJobs", "redrive", "drain", "getInstances"]);

/** Which release of pg-boss it is, going by its methods, if it is one that is too old. */
export function oldVersionOf(value: unknown): string | undefined {
  if (isBoss(value) || !hasMethods(value, ["send", "work", "offWork"])) return;
  if (!hasMethods(value, ["createQueue"])) return "9 or earlier";
  return hasMethods(value, ["purgeQueue"]) ? "10" : "11, or an early 12";
}
