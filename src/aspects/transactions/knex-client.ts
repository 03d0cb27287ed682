// knex's builders keep the client of their transaction, and no stand-in could reach them all. That
// client is made for one transaction, so it is watched in place.
import { sharedState } from "../../core/internal.ts";
import { adoptCursor } from "./cursors.ts";
import type { Client, Scope } from "./scope.ts";
import { admit, noteRollback, openScopeIn, originIn, refuseToEnd, textOf } from "./statements.ts";

/** knex sends its own BEGIN, COMMIT and ROLLBACK as text, and all that it builds as an object. */
type Statement = string | { readonly sql: string };
type Send = (connection: unknown, statement: Statement, ...rest: unknown[]) => Promise<unknown>;

interface Stream {
  readonly destroyed: boolean;
  once(event: "close", listener: (value: unknown) => void): unknown;
}

export interface KnexClient {
  query: Send;
  stream: Send;
  transaction(container: (inner: KnexTransaction) => unknown, ...rest: unknown[]): unknown;
  acquireConnection(): Promise<unknown>;
}

export interface KnexTransaction {
  readonly isTransaction: true;
  readonly client: KnexClient;
  commit(value?: unknown): Promise<unknown>;
  rollback(error?: unknown): Promise<unknown>;
}

interface Watch {
  /** The latest, since a test suite may run many calls in one transaction. */
  root: Scope;
  readonly execute: Client["execute"];
}

const watches = /* @__PURE__ */ sharedState(
  "transactions.watches",
  new WeakMap<KnexTransaction, Watch>(),
);

export function isKnexTransaction(handle: unknown): handle is KnexTransaction {
  if (typeof handle !== "function") return false;
  const { isTransaction, client } = handle as Partial<KnexTransaction>;
  return isTransaction === true && typeof client?.acquireConnection === "function";
}

/** The runner goes on to use the client. And once it has committed, knex itself refuses the work. */
const isLeftToKnex = (root: Scope): boolean =>
  !root.isAtWork && (root.isCommitted || !originIn(root));

/** knex never tells of the end of a stream that is closed early, as by a `break`. */
function untilClosed(root: Scope, stream: Stream, sent: Promise<unknown>): Promise<unknown> {
  adoptCursor(openScopeIn(root).owner, stream);
  const closed = stream.destroyed || new Promise((resolve) => stream.once("close", resolve));
  return Promise.race([sent, closed]);
}

function watchStatements(client: KnexClient, watch: Watch): void {
  for (const key of ["query", "stream"] as const) {
    const send = client[key].bind(client);
    client[key] = async (connection, statement, ...rest) => {
      const { root } = watch;
      if (isLeftToKnex(root)) return await send(connection, statement, ...rest);
      return await admit(root, textOf(statement), () => {
        const sent = send(connection, statement, ...rest);
        return key === "stream" ? untilClosed(root, rest[0] as Stream, sent) : sent;
      });
    };
  }
  // Each of knex's own savepoints has a client of its own.
  const begin = client.transaction.bind(client);
  client.transaction = (container, ...rest) =>
    begin((inner) => {
      watchStatements(inner.client, watch);
      return container(inner);
    }, ...rest);
}

/** knex never looks at the answer to COMMIT. */
function ensureCommitted(answer: unknown): unknown {
  const { sql, response } = Object(answer) as { sql?: string; response?: { command?: string } };
  if (!sql?.startsWith("COMMIT") || response?.command !== "ROLLBACK") return answer;
  throw new Error("Cannot commit: the transaction is aborted");
}

function startWatch(root: Scope, transaction: KnexTransaction): Watch {
  const { client, commit, rollback } = transaction;
  const query = client.query.bind(client);
  const watch: Watch = {
    root,
    execute: async (sql) => await query(await client.acquireConnection(), sql),
  };
  watchStatements(client, watch);
  // Were its COMMIT refused this far down, knex would put an open transaction back in the pool.
  const watched = client.query;
  client.query = (connection, statement) =>
    typeof statement === "string"
      ? query(connection, statement).then(ensureCommitted)
      : watched(connection, statement);
  transaction.commit = async (value) => {
    if (originIn(watch.root) && !isLeftToKnex(watch.root)) refuseToEnd(watch.root);
    return await commit(value);
  };
  transaction.rollback = async (error) => {
    if (watch.root.isAtWork) noteRollback(watch.root);
    else if (!isLeftToKnex(watch.root)) watch.root.ensureOpen("roll back");
    return await rollback(error);
  };
  watches.set(transaction, watch);
  return watch;
}

export function watchKnex(root: Scope, transaction: KnexTransaction): Client {
  const watch = watches.get(transaction) ?? startWatch(root, transaction);
  watch.root = root;
  return { handle: transaction, execute: watch.execute };
}
