// Where the statements of a client go. It is decided when each is sent, and not when the client, a
// builder or a prepared statement is made, so that nothing that was kept can miss a transaction.
import { combineModes, ensureJoinable, type FullMode, type TransactionMode } from "../mode.ts";
import { runNested, runTransaction, type Task } from "../run.ts";
import type { TransactionRunner } from "../current.ts";
import { currentScopeOf, originalScopes, type Scope, sources } from "../scope.ts";
import { admit, openScopeIn, originIn, sendOrReject, type StatementKind } from "../statements.ts";
import type { ConnectionQueue } from "./connection-queue.ts";

const ACTION = "send a statement";

/** What a route needs of its runner. */
export interface RouteOwner {
  readonly runner: TransactionRunner;
  /** For a transaction of the library's own that asks for no other. */
  readonly mode: TransactionMode;
  /** Only on a database with one connection do statements have to queue. */
  readonly queue: ConnectionQueue | undefined;
  readonly maxWaitMs: number;
}

export class Route<Connection> {
  readonly #owner: RouteOwner;
  readonly #bound: Scope | undefined;

  /** Statements go to the transaction `bound`, or else to that of the running code, if any. */
  constructor(owner: RouteOwner, bound?: Scope) {
    this.#owner = owner;
    this.#bound = bound;
  }

  /** The transaction that it leads into now. One that has ended refuses what comes. */
  get root(): Scope | undefined {
    const { runner } = this.#owner;
    const scope = this.#bound ?? currentScopeOf(runner) ??
      originalScopes().find((each) => each.root.fence && each.belongsTo(runner));
    return scope?.root;
  }

  /** The connection of that transaction. It throws if that is no longer open. */
  get connection(): Connection | undefined {
    const { root } = this;
    if (root) openScopeIn(root);
    return root && connectionOf(root);
  }

  /** A route into the transaction that this one leads into now, for good. */
  pin(): Route<Connection> {
    return new Route(this.#owner, this.root);
  }

  /**
   * Calls `send` with the connection of the transaction, or with none outside one, once `text` may
   * be sent. A refusal is thrown.
   */
  admit(text: string, send: (connection?: Connection) => unknown, kind?: StatementKind): unknown {
    const { root } = this;
    if (root) return admit(root, text, () => send(connectionOf(root)), kind);
    const { queue } = this.#owner;
    if (queue && !kind) return this.#sendQueued(send);
    if (!queue?.hasTransaction) return send();
    throw new Error(
      `Cannot ${ACTION}: the database's only connection is in the transaction of another call. ` +
        `Send it from a transactional method, which waits for its turn`,
    );
  }

  /** The same for a statement that gives a promise, which a refusal rejects. */
  send(text: string, send: (connection?: Connection) => unknown): Promise<unknown> {
    let connection: Connection | undefined;
    return sendOrReject(
      (text, go) => this.admit(text, (given) => (connection = given, go())),
      text,
      async () => await send(connection),
    ) as Promise<unknown>;
  }

  /** For sync statements that `send` makes into a promise, and that so can wait after all. */
  whenFree(send: () => unknown): unknown {
    return this.#owner.queue?.hasTransaction && !this.root ? this.#sendQueued(send) : send();
  }

  async #sendQueued(send: () => unknown): Promise<unknown> {
    const leave = await this.reserve();
    try {
      return await send();
    } finally {
      leave();
    }
  }

  /** Outside a transaction: takes the only connection, if there is but one, until it is released. */
  async reserve(): Promise<() => void> {
    const { queue, maxWaitMs } = this.#owner;
    return queue ? (await queue.acquire(ACTION, maxWaitMs)).release : () => {};
  }

  /** For what could not be part of a transaction. */
  ensureOutside(action: string, advice: string): void {
    if (this.root) throw new Error(`Cannot ${action} inside a transaction. ${advice}`);
  }

  /** For a connection that was taken from the pool, and may have a transaction of its own. */
  refuseOwnConnection(): void {
    this.ensureOutside(
      "use a connection from outside",
      "Take it inside the transactional method, or use it in outsideTransaction()",
    );
  }

  /** For a transaction that is begun by hand inside the open one, and joins it. */
  ensureJoinable(mode: TransactionMode): void {
    ensureJoinable("begin a transaction", openScopeIn(this.root!).owner, mode);
  }

  /** What the rollback of such a transaction becomes: the open one can only roll back. */
  rollBackJoined(): void {
    const root = this.root!;
    (originIn(root) ?? root).veto("a transaction that was begun by hand inside it has rolled back");
  }

  /** What a library's own `transaction` becomes: a call with the propagation "nested". */
  async transact(
    work: (inner: Route<Connection>) => unknown,
    asked: FullMode = {},
  ): Promise<unknown> {
    const { runner } = this.#owner;
    const source = sources.get(runner)!;
    const action = "begin a transaction";
    const mode = combineModes(action, source.dialect, this.#owner.mode, asked);
    const task: Task = {
      label: "the client's transaction",
      run: async ({ root }) => ({ ok: true, value: await work(new Route(this.#owner, root)) }),
    };
    const bound = this.#bound;
    const scope = bound ? originIn(bound) ?? bound : currentScopeOf(runner);
    if (!scope) {
      return await runTransaction(runner, task, { ...mode, settings: asked.settings } as FullMode);
    }
    scope.ensureOpen(action);
    ensureJoinable(action, scope.owner, mode);
    return await runNested(scope, task, mode);
  }
}

const connectionOf = <Connection>(root: Scope): Connection =>
  root.client!.session!.connection as Connection;
