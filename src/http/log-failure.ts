import { currentContext } from "../context/mod.ts";
import { snapshotContext } from "../context/internal.ts";
import { errorHistoryOf, type Fields, trimStacks, wasLoggedInFull } from "../log/internal.ts";
import { snapshot as copyOf, snapshotCall } from "../snapshot/mod.ts";
import type { Failure } from "./failure.ts";
import type { Settings } from "./options.ts";
import type { Sensitive } from "./request-context.ts";

/** One line for a failed request, unless `logCalls` has written this error in full already. */
export function logFailure(
  error: unknown,
  { status, code, message, isExpected }: Failure,
  secrets: Sensitive,
  { writer, redact }: Settings,
): void {
  const context = currentContext();
  const level = isExpected ? "info" : "error";
  if (!writer.watch(level)() || (!isExpected && wasLoggedInFull(error, context.requestId))) return;
  // Plain headers are left out, or long ones would use up what a snapshot reads.
  const args = secrets.filter((field) => JSON.stringify(copyOf(field, { redact })).includes("***"));
  const { snapshot } = snapshotCall({ args }, { redact, maxEntries: Math.max(100, args.length) });
  const fields: Fields = { status, code };
  if (isExpected) {
    // Not the error itself: that of a body parser holds the whole body.
    const { name, cause } = error as Error;
    const reason = cause === undefined ? { name, message } : { name, message, cause };
    fields.error = snapshot(reason, "error");
    fields.expected = true;
    trimStacks(reason, fields.error, () => false);
  } else {
    fields.error = snapshot(error, "error");
    trimStacks(error, fields.error, (each) => !wasLoggedInFull(each, context.requestId));
    const history = errorHistoryOf(error)?.lines((args) => snapshot(args, "args"));
    if (history?.length) fields.history = history;
  }
  const shown = snapshotContext(context, { redact });
  if (shown) fields.context = shown;
  writer.write(level, isExpected ? "Request refused" : "Request failed", fields);
}
