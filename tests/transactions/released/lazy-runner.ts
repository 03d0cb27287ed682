import type { TransactionRunner } from "callweave/aspects";

export interface Session {
  query(sql: string, values?: unknown[]): Promise<{ rows: unknown[] }>;
}

/**
 * Begins the transaction at its first query, like Spring's LazyConnectionDataSourceProxy. So a
 * transactional method holds no connection while it hashes passwords.
 */
export function lazyRunner(runner: TransactionRunner<Session>): TransactionRunner<Session> {
  return (work) => {
    let session: Promise<Session> | undefined;
    let ended: Promise<unknown> | undefined;
    const begin = () =>
      new Promise<Session>((resolve, reject) => {
        ended = Promise.resolve(runner((begun) => (resolve(begun), worked)));
        ended.catch(reject);
      });
    const query: Session["query"] = async (sql, values) =>
      (await (session ??= begin())).query(sql, values);
    const worked: Promise<unknown> = Promise.resolve().then(() => work({ query }));
    return worked.finally(() => ended);
  };
}
