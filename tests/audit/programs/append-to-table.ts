// Appends 150 entries of its own, and 50 that its rivals append too.
import process from "node:process";
import { openAuditPostgres } from "callweave/audit";
import pg from "pg";
import { call, key } from "../entries.ts";

const [connectionString, table, actor] = process.argv.slice(2);
const pool = new pg.Pool({ connectionString });
const store = await openAuditPostgres(pool, { table, key });
for (let round = 0; round < 50; round++) {
  const own = [1, 2, 3].map(() => store.append(call({ actor })));
  await Promise.all([...own, store.append(call({ id: `shared-${round}` }))]);
}
await pool.end();
