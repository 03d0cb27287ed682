import { asyncLocal } from "./async-local.ts";
import { AsyncLocalStorage } from "./host/mod.ts";

interface Attempt {
  signal: AbortSignal | undefined;
  readonly outer: Attempt | undefined;
}

// Apart from the context, which is written to logs and stored with durable events.
const attempts = /* @__PURE__ */ asyncLocal<Attempt>("attempt", AsyncLocalStorage);

/**
 * Returns the `AbortSignal` of the enclosing {@link withPolicy}, or `undefined`.
 *
 * @example
 * ```ts
 * import { currentSignal } from "callweave/aspects";
 *
 * async function download(url: string): Promise<string> {
 *   const response = await fetch(url, { signal: currentSignal() });
 *   return await response.text();
 * }
 * ```
 */
export function currentSignal(): AbortSignal | undefined {
  let attempt = attempts.getStore();
  while (attempt && !attempt.signal) attempt = attempt.outer;
  return attempt?.signal;
}

/** Runs `work` with `signal` as the current one, until it has settled. */
export async function withSignal(signal: AbortSignal, work: () => unknown): Promise<unknown> {
  const attempt: Attempt = { signal, outer: attempts.getStore() };
  try {
    return await attempts.run(attempt, async () => await work());
  } finally {
    // A timeout aborts its signal on success too, which must not cancel what listeners go on to do.
    attempt.signal = undefined;
  }
}
