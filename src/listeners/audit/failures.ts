import { setTimeout as sleep } from "node:timers/promises";
import { isError } from "../../support/values.ts";
import { received } from "../../support/options/mod.ts";
import { codeOf, wrapError } from "../../support/errors/mod.ts";
import { cut } from "../../support/snapshot/internal.ts";

const RETRY_FOR_MS = 10_000;
const FIRST_DELAY_MS = 20;
const MAX_DELAY_MS = 500;

/** Why a store, a file or a database failed, whatever it threw. */
function messageOf(error: unknown): string {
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
  for (let delay = FIRST_DELAY_MS;; delay = Math.min(2 * delay, MAX_DELAY_MS)) {
    try {
      return await work();
    } catch (error) {
      deadline ??= performance.now() + RETRY_FOR_MS;
      if (!isPassing(error) || performance.now() > deadline) throw error;
    }
    await sleep(delay);
  }
}
