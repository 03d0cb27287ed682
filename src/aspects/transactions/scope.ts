// The transactions that the running code is in.
import { isNativePromise } from "../../core/values.ts";
import { sharedState } from "../../core/internal.ts";
import { asyncLocal } from "../../support/async-local.ts";
import { AsyncLocalStorage } from "../../support/host/mod.ts";
import { Mutex } from "../../support/mutex.ts";
import type { Dialect, TransactionMode } from "./mode.ts";
import type { Lease } from "./runners/connection-queue.ts";

/** Sends one of our own statements at once, unchecked, and resolves to its rows. */
export type Query = (sql: string, values?: unknown[]) => Promise<unknown[]>;

/** A step before the commit. It gets `query` from the runners that come with callweave. */
export type BeforeCommitStep = (handle: unknown, query?: Query) => Promise<void>;

/** A transaction, or a savepoint in one, as the cache and durable listeners see it. */
export interface Transaction {
  /** Whether the calls of `runner` would join it. */
  belongsTo(runner: unknown): boolean;
  /** Only the runners that come with callweave tell it. */
  readonly dialect: Dialect | undefined;
  /** When the transaction itself began, by `Date.now()`. What it reads may be as old as that. */
  readonly startedAt: number;
  /** Work can still become part of it. */
  readonly isOpen: boolean;
  readonly isCommitted: boolean;
  /** It, or the transaction around a savepoint, has failed. */
  readonly isRolledBack: boolean;
  /** The transaction that a savepoint is in, or else itself. */
  readonly root: Transaction;
  /** It is known not to be read-only, since a write has succeeded in it. */
  readonly isWritable: boolean;
  /** Resolves to whether its work is in the database. A savepoint's waits for its transaction. */
  readonly ended: Promise<boolean>;
  /** Runs `step` inside it, after its method. A failure rolls it back, and a rollback drops the step. */
  beforeCommit(step: BeforeCommitStep): void;
  /** Runs `step` after the commit, before the call resolves. It must not reject. */
  afterCommit(step: () => Promise<unknown>): void;
  /** Calls `listener` as the root ends, before its caller goes on, or at once if it has. It must not throw. */
  onEnd(listener: () => void): void;
  /** Makes it roll back, whatever its method does. */
  veto(reason: string, cause?: unknown): void;
}

/** What a runner gave to its work. */
export interface Client {
  /** What `currentTransaction` returns. */
  readonly handle: unknown;
  /** Only the runners that come with callweave have one. */
  readonly session?: Session;
}

/** What is behind one of the runners that come with callweave. */
export interface Source {
  /** All runners of one database share their transactions. */
  readonly database: object;
  readonly dialect: Dialect;
  /** The runner's own, for calls that ask for no other. */
  readonly mode: TransactionMode;
  /** Does what any runner does, but hands `work` the bare connection. */
  begin(work: (session: Session) => Promise<unknown>, mode: TransactionMode): Promise<unknown>;
  /** Announces that a transaction may be begun inside another. */
  expectNesting(): void;
  /** What `currentTransaction` returns in the transaction `root`. */
  handleOf(root: Scope, connection: unknown): unknown;
}

/** A transaction that a {@link Source} has begun. */
export interface Session {
  readonly source: Source;
  readonly connection: unknown;
  readonly query: Query;
  readonly lease: Lease;
}

export const sources: WeakMap<object, Source> = /* @__PURE__ */ sharedState(
  "transactions.sources",
  /* @__PURE__ */ new WeakMap(),
);

/** One attempt at one transaction, or one savepoint in it. */
export class Scope implements Transaction {
  readonly runner: unknown;
  /** The scope that a savepoint is in. */
  readonly parent: Scope | undefined;
  /** The transaction itself. */
  readonly root: Scope;
  readonly startedAt: number;
  readonly ended: Promise<boolean>;
  /** Until it has ended. */
  #endListeners: (() => void)[] | undefined = [];
  #resolveEnded!: (committed: boolean | Promise<boolean>) => void;

  /** Set where one of our runners began it, even if `runner` is a wrapper around that one. */
  source: Source | undefined;
  mode: TransactionMode;

  /** For a savepoint, to commit is to be released. */
  state: "open" | "committing" | "committed" | "failed" = "open";
  /** The runner is still waiting for the work. */
  isWorkRunning = true;
  /** Only the root has one. It is dropped at the end, since a timer can keep a scope for good. */
  client: Client | undefined;
  hasWritten = false;
  /** Why it must not commit. */
  rollbackReason: { readonly reason: string; readonly cause: unknown } | undefined;
  /** The error of a statement that may have aborted it. */
  failure: unknown;
  /** The database has ended the transaction, so a further statement would be in autocommit. */
  isLost = false;
  /** On the root, where statements are sent one by one. */
  statementMutex: Mutex | undefined;
  /** The scopes in which that statement is being sent, which tell what it sends by itself. */
  sendingIn: readonly Scope[] | undefined;
  /** It has sent a cursor, a stream or a COPY, whose failure we would not see. */
  hasUnwatchedStatement = false;
  /** If set, work that outlives the commit is refused with this reason. */
  fence: string | undefined;

  /** Joined and nested calls, and statements that wait for their turn. */
  readonly calls: Set<Promise<unknown>> = new Set();
  /** Statements that have been sent and not answered. */
  readonly statements: Set<Promise<unknown>> = new Set();
  /** For each cursor or stream that it has opened, a function that closes it. */
  readonly cursors: (() => unknown)[] = [];
  /** Busy while a savepoint is open in it, and until the work behind that is done. */
  queue: Mutex | undefined;
  readonly beforeCommitSteps: BeforeCommitStep[] = [];
  readonly afterCommitSteps: (() => Promise<unknown>)[] = [];

  constructor(runner: unknown, parent?: Scope) {
    this.runner = runner;
    this.parent = parent;
    this.root = parent?.root ?? this;
    this.startedAt = parent?.startedAt ?? Date.now();
    this.source = parent?.source ?? sources.get(runner as object);
    this.mode = parent?.mode ?? {};
    this.ended = new Promise((resolve) => this.#resolveEnded = resolve);
  }

  belongsTo(runner: unknown): boolean {
    return runner === this.runner || this.isOn(sources.get(runner as object)?.database);
  }

  isOn(database: object | undefined): boolean {
    return database !== undefined && database === this.source?.database;
  }

  get dialect(): Dialect | undefined {
    return this.source?.dialect;
  }

  /** The scope that new work belongs to: from the moment that a savepoint is released, its parent. */
  get owner(): Scope {
    const isReleased = this.state === "committing" || this.state === "committed";
    return isReleased && this.parent ? this.parent.owner : this;
  }

  get isRolledBack(): boolean {
    return this.state === "failed" || (this.parent?.isRolledBack ?? false);
  }

  get isOpen(): boolean {
    return this.owner.state === "open" && !this.isRolledBack;
  }

  get isCommitted(): boolean {
    return this.root.state === "committed" && !this.isRolledBack;
  }

  get isWritable(): boolean {
    return this.root.hasWritten;
  }

  beforeCommit(step: BeforeCommitStep): void {
    this.beforeCommitSteps.push(step);
  }

  afterCommit(step: () => Promise<unknown>): void {
    this.root.afterCommitSteps.push(step);
  }

  onEnd(listener: () => void): void {
    if (this.parent) this.root.onEnd(listener);
    else if (this.#endListeners) this.#endListeners.push(listener);
    else listener();
  }

  veto(reason: string, cause?: unknown): void {
    if (this.isOpen) this.owner.rollbackReason ??= { reason, cause };
  }

  /** Throws once it has ended, since the work would write in autocommit or in another transaction. */
  ensureOpen(action: string): void {
    if (this.isOpen) return;
    const fate = this.isRolledBack
      ? "has rolled back"
      : this.isCommitted
      ? "has ended"
      : "is being committed";
    throw new Error(
      `Cannot ${action}: this work began in a transaction that ${fate}. ` +
        `Await it in the transactional method, or start it with outsideTransaction().`,
    );
  }

  /**
   * Runs `work` when all before it are done, and keeps the scope open until then. A savepoint blocks
   * the queue, since its rollback would also undo whatever else was sent meanwhile.
   */
  enqueue(work: () => unknown): Promise<unknown> {
    return trackIn(this.calls, (this.queue ??= new Mutex()).run(work));
  }

  end(committed: boolean): void {
    this.state = committed ? "committed" : "failed";
    this.client =
      this.rollbackReason =
      this.failure =
      this.statementMutex =
        undefined;
    this.cursors.length = 0;
    for (const step of this.beforeCommitSteps.splice(0)) {
      if (committed) this.parent?.beforeCommit(step);
    }
    if (!committed) this.afterCommitSteps.length = 0;
    this.#resolveEnded(committed && (this.parent?.ended ?? true));
    const listeners = this.#endListeners ?? [];
    this.#endListeners = undefined;
    for (const listener of listeners) listener();
  }
}

/** A promise of any realm, or of a subclass. Calling `then` on another thenable may start a query. */
export const isPromise = (value: unknown): value is Promise<unknown> =>
  value instanceof Promise || isNativePromise(value);

/** Keeps a promise in `pending` until `work` settles. That promise never rejects. */
export function trackIn(pending: Set<Promise<unknown>>, work: Promise<unknown>): Promise<unknown> {
  let settle: (value?: unknown) => void;
  const settled = new Promise((resolve) => settle = resolve);
  pending.add(settled);
  function forget(): void {
    pending.delete(settled);
    settle();
  }
  // A single chain: V8 follows only that for an async stack, and an ignored rejection is reported.
  return work.then((value) => (forget(), value), (error) => {
    forget();
    throw error;
  });
}

const none: readonly Scope[] = [];
const current = /* @__PURE__ */ asyncLocal<readonly Scope[]>("transactions", AsyncLocalStorage);

export function inScopes<Result>(scopes: readonly Scope[], work: () => Result): Result {
  return current.run(scopes, work);
}

/** The scopes in which the running code began, ended or not: one a runner, outermost first. */
export const originalScopes = (): readonly Scope[] => current.getStore() ?? none;

const unreleased = (scope: Scope): Scope =>
  scope.state === "committed" && scope.parent ? unreleased(scope.parent) : scope;

/** The scopes whose fate the running code shares. Work that outlives a commit is free of it. */
export function currentScopes(): readonly Scope[] {
  const scopes = originalScopes();
  return scopes.length ? scopes.map(unreleased).filter(({ state }) => state !== "committed") : none;
}

export const currentScopeOf = (runner: unknown): Scope | undefined =>
  currentScopes().find((scope) => scope.belongsTo(runner));

/** Resolves once all of `transactions` have ended, to whether all of them committed. */
export async function allCommitted(transactions: readonly Transaction[]): Promise<boolean> {
  return (await Promise.all(transactions.map(({ ended }) => ended))).every(Boolean);
}
