// The transactions that the running code is in. Durable listeners build on this file too.
import { AsyncLocalStorage } from "node:async_hooks";

/** One attempt at one transaction. */
export interface Scope {
  readonly runner: unknown;
  /** What the runner gave. Dropped at the end, since a timer can keep a scope alive for good. */
  handle: unknown;
  state: "open" | "committing" | "committed" | "failed";
  /** Resolves, to whether it committed, once the runner is done with it. */
  readonly ended: Promise<boolean>;
  /** Joined calls in flight. These promises never reject. */
  readonly joined: Set<Promise<unknown>>;
  /** Run in turn inside the transaction, after its method. A failure rolls it back. */
  readonly beforeCommit: (() => unknown)[];
  /** Why it must not commit, whatever its method does. */
  veto?: { readonly reason: string; readonly cause: unknown };
}

/** Is told, inside the transaction that a call has begun, what its method returned. */
export type ReturnHook = (scope: Scope, result: unknown) => void;

/** By a call's start event: its own `call:return` only comes after the commit. */
export const returnHooks: WeakMap<object, ReturnHook[]> = /* @__PURE__ */ new WeakMap();

const none: readonly Scope[] = [];
let storage: AsyncLocalStorage<readonly Scope[]> | undefined;

/** One scope a runner at most, outermost first. Work that outlives a commit is free of it. */
export function currentScopes(): readonly Scope[] {
  return storage?.getStore()?.filter((scope) => scope.state !== "committed") ?? none;
}

export function inScopes<Result>(scopes: readonly Scope[], work: () => Result): Result {
  return (storage ??= new AsyncLocalStorage()).run(scopes, work);
}

/** Resolves once all of `scopes` have ended, to whether all of them committed. */
export async function allCommitted(scopes: readonly Scope[]): Promise<boolean> {
  return (await Promise.all(scopes.map((scope) => scope.ended))).every(Boolean);
}

/** The transaction of `runner` that the running code may use. */
export function openScope(runner: unknown, action: string): Scope | undefined {
  const scope = currentScopes().find((each) => each.runner === runner);
  // Going on without one would store the rest of a batch whose start has been undone.
  if (scope?.state === "failed") {
    throw new Error(
      `Cannot ${action}: this work began in a transaction that has rolled back. ` +
        `Await it in the transactional method, or start it with outsideTransaction().`,
    );
  }
  return scope?.state === "open" ? scope : undefined;
}

export function ensureFunction(value: unknown, action: string, role: string): void {
  if (typeof value === "function") return;
  const received = value === null ? "null" : typeof value;
  throw new TypeError(`Cannot ${action}: expected ${role} to be a function, got ${received}`);
}
