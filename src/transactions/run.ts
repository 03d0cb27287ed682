import type { Outcome } from "../core/mod.ts";
import { currentSignal } from "../cancellation/mod.ts";
import type { TransactionRunner } from "./current.ts";
import { currentScopes, inScopes, type Scope } from "./scope.ts";

/** Runs the method. It rejects to roll back; a failure that it resolves to is still committed. */
type Body = (scope: Scope) => Promise<Outcome>;

interface Attempt {
  readonly scope: Scope;
  /** What the caller gets, known once the work has ended. */
  outcome?: Outcome;
  end(committed: boolean): void;
}

function begin(runner: unknown, handle: unknown): Attempt {
  let resolve: (committed: boolean) => void;
  const ended = new Promise<boolean>((settle) => resolve = settle);
  const scope: Scope = {
    runner,
    handle,
    state: "open",
    ended,
    joined: new Set(),
    beforeCommit: [],
  };
  return {
    scope,
    end(committed): void {
      scope.state = committed ? "committed" : "failed";
      scope.handle = scope.veto = undefined;
      scope.beforeCommit.length = 0;
      resolve(committed);
    },
  };
}

async function awaitJoined({ joined }: Scope): Promise<void> {
  while (joined.size) {
    await Promise.all(joined);
    // Their end events, and the code that awaited them, are still some promise hops away.
    await new Promise((resume) => setTimeout(resume));
  }
}

async function work(attempt: Attempt, label: string, body: Body): Promise<unknown> {
  const { scope } = attempt;
  try {
    const outcome = await body(scope);
    for (;;) {
      if (scope.joined.size) await awaitJoined(scope);
      if (scope.veto) {
        throw new Error(`Cannot commit ${label}: ${scope.veto.reason}`, {
          cause: scope.veto.cause,
        });
      }
      if (scope.beforeCommit.length) await scope.beforeCommit.shift()!();
      else if (!scope.joined.size) break;
    }
    // After a timeout further out, the caller has been told of a failure, and may be trying again.
    currentSignal()?.throwIfAborted();
    if (scope.state === "open") scope.state = "committing";
    attempt.outcome = outcome;
    return outcome.ok ? outcome.value : undefined;
  } catch (error) {
    // They hold the connection, which the runner is about to hand to someone else.
    await awaitJoined(scope);
    scope.state = "failed";
    attempt.outcome = { ok: false, error };
    throw error;
  }
}

/** Runs `body` in a new transaction, and believes in a commit only where the runner's acts allow one. */
export async function runTransaction(
  runner: TransactionRunner,
  label: string,
  body: Body,
): Promise<unknown> {
  const outer = currentScopes().filter((scope) => scope.runner !== runner);
  let attempt: Attempt | undefined;
  try {
    await runner((handle) => {
      attempt?.end(false);
      const next = attempt = begin(runner, handle);
      return inScopes([...outer, next.scope], () => work(next, label, body));
    });
  } catch (error) {
    attempt?.end(false);
    throw error;
  }
  attempt?.end(attempt.scope.state === "committing");
  if (!attempt?.outcome) {
    const fault = attempt ? "did not wait for" : "never called";
    throw new TypeError(`Cannot run ${label} in a transaction: the runner ${fault} its work`);
  }
  if (attempt.outcome.ok) return attempt.outcome.value;
  throw attempt.outcome.error;
}
