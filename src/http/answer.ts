import { AsyncLocalStorage } from "node:async_hooks";
import { type Context, currentContext, withContext } from "../context/mod.ts";
import { render, type Rendered } from "./envelope.ts";
import { failureOf, internalFailure } from "./failure.ts";
import { logFailure } from "./log-failure.ts";
import type { Settings } from "./options.ts";
import type { Sensitive } from "./request-context.ts";

// Apart from the context, which anyone may write to a log.
let requestSecrets: AsyncLocalStorage<Sensitive> | undefined;

/** Runs `work` as part of a request. */
export function inRequest<Result>(
  { context, secrets }: { context: Context; secrets: Sensitive },
  work: () => Result,
): Result {
  return (requestSecrets ??= new AsyncLocalStorage()).run(
    secrets,
    () => withContext(context, work),
  );
}

/** Logs `error` and makes its response. It never throws, since nothing is left to catch it. */
export function answer(error: unknown, settings: Settings): Rendered {
  const { requestId } = currentContext();
  let failure, rendered;
  try {
    failure = failureOf(error, settings.errorHandlers);
    rendered = render(failure, requestId, settings.problemDetails);
  } catch (fault) {
    // A handler that rethrows has added nothing.
    if (fault !== error) error = new AggregateError([fault, error], "Cannot answer an error");
    failure = internalFailure;
    rendered = render(failure, requestId, settings.problemDetails);
  }
  try {
    logFailure(error, failure, requestSecrets?.getStore() ?? [], settings);
  } catch (fault) {
    console.error("Cannot log a failed request:", fault);
  }
  return rendered;
}
