import { backoffMs, sleep } from "../../support/backoff.ts";
import { isError } from "../../support/values.ts";
import { received } from "../../support/options/mod.ts";
import { codeOf, wrapError } from "../../support/errors/mod.ts";
import { cut } from "../../support/snapshot/internal.ts";

const RETRY_FOR_MS = 10_000;
const BACKOFF = { firstMs: 20, maxMs: 500 };

/** Why a store, a file or a database failed, whatever it threw. */
export function messageOf(error: unknown): string {
  if (isError(error)) return error.message || codeOf(error) || error.name;
  return typeof error === "string" ? JSON.stringify(cut(error, 60)) : received(error);
}

/** `action` completes "Cannot ...". The error keeps the `code` of its cause. */
export const cannot = (action: string, cause: unknown): Error =>
  wrapError(`Cannot ${action}: ${messageOf(cause)}`, cause);

/** Runs `work` again after a failure that may pass, for ten seconds from the first. */
export async function retrying<Result>(
  isPassing: (error: unknown) => boolean,
  work: () => Promise<Result>,
): Promise<Result> {
  let deadline: number | undefined;
  for (let failures = 1;; failures++) {
    try {
      return await work();
    } catch (error) {
      deadline ??= performance.now() + RETRY_FOR_MS;
      if (!isPassing(error) || performance.now() > deadline) throw error;
    }
    await sleep(backoffMs(BACKOFF, failures));
  }
}
