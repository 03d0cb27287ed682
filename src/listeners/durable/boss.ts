// pg-boss by its shape, since the caller passes it in.
import { hasMethods } from "../../support/values.ts";

/** Where pg-boss runs a statement. */
export interface Executor {
  /** Runs one statement, with `$1` placeholders. */
  executeSql(text: string, values?: unknown[]): Promise<{ rows: unknown[] }>;
}

/** A pg-boss job, as a worker gets it. */
export interface Job {
  readonly id: string;
  readonly data: unknown;
  readonly retryCount: number;
  readonly expireInSeconds: number;
  readonly heartbeatSeconds: number | null;
}

/** A job with its metadata, which is expensive to fetch. */
export interface FullJob extends Job {
  readonly retryLimit: number;
  readonly createdOn: Date;
  readonly sourceName: string | null;
  readonly sourceRetryCount: number | null;
  readonly sourceOutput: object | null;
}

/** How pg-boss is to settle a job. */
export interface Verdict {
  id: string;
  status: "completed" | "failed" | "deadletter";
  output?: object;
}

/** The part of pg-boss 12 that durable listeners use. */
export interface Boss {
  start(): Promise<unknown>;
  createQueue(name: string, options: object): Promise<unknown>;
  updateQueue(name: string, options: object): Promise<unknown>;
  getQueues(names: undefined, options: object): Promise<{ name: string }[]>;
  getInstances(): Promise<{ live: boolean; workers: { queue: string }[] }[]>;
  insert(name: string, jobs: object[], options: object): Promise<unknown>;
  findJobs(name: string, options: object): Promise<FullJob[]>;
  deleteJob(name: string, ids: string[]): Promise<object>;
  redrive(name: string, options: object): Promise<number>;
  work(
    name: string,
    options: object,
    handler: (jobs: never[]) => Promise<unknown>,
  ): Promise<string>;
  offWork(name: string, options: { id: string; wait: boolean }): Promise<unknown>;
  getWipData(): { id: string; state: string }[];
  notifyWorker(id: string): void;
  drain(name: string): Promise<unknown>;
  on(event: "error", listener: (error: Error) => void): unknown;
  listenerCount(event: "error"): number;
}

/** Checks for the newest methods. An older pg-boss would also ignore options that we rely on. */
export const isBoss = (value: unknown): boolean =>
  hasMethods(value, ["insert", "redrive", "drain", "getInstances"] satisfies (keyof Boss)[]);
