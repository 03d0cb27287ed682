// Lets an aspect that is outside `transactional`, such as `validate`, reject a result before the commit.
import type { Call } from "../core/mod.ts";
import { isPromiseLike } from "../core/values.ts";

/** Throws or rejects for a bad result, and otherwise gives what the next aspect out would get. */
type Check = (result: unknown) => unknown;

/** The checks of the aspects further out, innermost first. Inner advice gets a copy of the call. */
const CHECKS: unique symbol = /* @__PURE__ */ Symbol.for("callweave.resultChecks");
type CheckedCall = Call & { [CHECKS]?: readonly Check[] };

/** Has a transaction further in run `check` before it commits. */
export function checkBeforeCommit(call: CheckedCall, check: Check): void {
  call[CHECKS] = [check, ...call[CHECKS] ?? []];
}

/** `proceed`, made to fail where one of the call's checks does. The result stays as it is. */
export function withResultChecks(call: CheckedCall, proceed: () => unknown): () => unknown {
  const all = call[CHECKS];
  if (!all) return proceed;
  async function checkAwaited(returned: PromiseLike<unknown>): Promise<unknown> {
    const result = await returned;
    let checked = result;
    for (const check of all!) checked = await check(checked);
    return result;
  }
  return () => {
    const returned = proceed();
    if (isPromiseLike(returned)) return checkAwaited(returned);
    all.reduce((value, check) => isPromiseLike(value) ? value : check(value), returned);
    return returned;
  };
}
