import { currentContext } from "../../support/context/mod.ts";
import { snapshotContext } from "../../support/context/internal.ts";
import { describeError } from "../../support/errors/mod.ts";
import {
  type Fields,
  historyLines,
  trimStacks,
  wasLoggedInFull,
} from "../../listeners/log/internal.ts";
import { snapshot as copyOf, snapshotCall } from "../../support/snapshot/mod.ts";
import { render, type Rendered } from "./envelope.ts";
import { type Failure, failureOf, type Hints, internalFailure } from "./failure.ts";
import type { Settings } from "./options.ts";
import { currentRequest } from "./request-context.ts";

/** Logs `error` and makes its response. It never throws, since nothing is left to catch it. */
export function answer(error: unknown, settings: Settings, hints?: Hints): Rendered {
  const { requestId } = currentContext();
  let rendered;
  try {
    const failure = failureOf(error, settings.errorHandlers, hints);
    rendered = render(failure, requestId, settings.problemDetails);
  } catch (fault) {
    // A handler that rethrows has added nothing.
    if (fault !== error) error = new AggregateError([fault, error], "Cannot answer an error");
    rendered = render(internalFailure, requestId, settings.problemDetails);
  }
  try {
    logFailure(error, rendered.failure, settings);
  } catch (fault) {
    console.error("Cannot log a failed request:", describeError(fault));
  }
  return rendered;
}

/** One line for a failed request, unless `logCalls` has written this error in full already. */
function logFailure(
  error: unknown,
  failure: Failure,
  { writer, isEnabled, redact }: Settings,
): void {
  const { status, code, isExpected, reason: message = failure.message } = failure;
  const context = currentContext();
  const level = isExpected ? "info" : "error";
  if (!isEnabled[level]() || (!isExpected && wasLoggedInFull(error, context.requestId))) return;
  const secrets = currentRequest()?.secrets ?? [];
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
    const history = historyLines(error, snapshot, writer.logger);
    if (history?.length) fields.history = history;
  }
  const shown = snapshotContext(context, { redact });
  if (shown) fields.context = shown;
  writer.write(level, isExpected ? "Request refused" : "Request failed", fields);
}
