import type { TransactionRunner } from "callweave/aspects";
import type { Pool, PoolClient } from "pg";

/** A runner for `transactional` on a `pg` pool. Make one for a database, and share it. */
export function pgRunner(pool: Pool): TransactionRunner<PoolClient> {
  return async (work) => {
    const client = await pool.connect();
    let isBroken = false;
    // A borrowed client that loses its connection ends the process, unless someone listens.
    const onError = () => isBroken = true;
    client.on("error", onError);
    try {
      await client.query("begin");
      await work(client);
      // After a failed statement, PostgreSQL turns COMMIT into ROLLBACK with no error.
      const { command } = await client.query("commit");
      if (command !== "COMMIT") throw new Error("Cannot commit: the transaction is aborted");
    } catch (error) {
      await client.query("rollback").catch(onError);
      throw error;
    } finally {
      client.off("error", onError);
      client.release(isBroken);
    }
  };
}
