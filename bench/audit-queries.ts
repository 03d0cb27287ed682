// Queries by subject and tenant on a table, and the ends of a file, each with 1,000,000 records:
//   npx tsx bench/audit-queries.ts [table] [file] [records]
// A table's rows are made by SQL, in the stored form but with no true hashes, which no query checks.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { openAuditFile, openAuditPostgres } from "callweave/audit";
import pg from "pg";
import { startPostgres } from "../tests/support/postgres.ts";

const words = process.argv.slice(2);
const count = Number(words.find((word) => /^\d+$/.test(word)) ?? 1_000_000);
const wants = (part: string) => words.includes(part) || !words.some((word) => /^\D/.test(word));
const FIRST_MS = Date.UTC(2030, 0, 1);

async function measure(title: string, work: () => Promise<{ total?: number }>, runs = 7) {
  const times: number[] = [];
  let total: number | undefined;
  for (let run = 0; run < runs; run++) {
    const start = performance.now();
    ({ total } = await work());
    times.push(performance.now() - start);
  }
  const median = times.sort((one, other) => one - other)[runs >> 1]!;
  console.log(`${median.toFixed(1).padStart(8)} ms  ${`${total ?? ""}`.padStart(8)}  ${title}`);
}

const keyOf = (json: string) =>
  `left(encode(sha256(convert_to(${json}, 'UTF8')), 'hex'), 32)::uuid`;

// One tenant has a tenth of the records, one a hundredth, and 1,000 share the rest. An invoice has ten.
const FILL = `
  create temporary view made as
    select n, timestamptz '2030-01-01Z' + n * interval '1 second' as time, 'user-' || n % 997 as actor,
      case when n % 10 = 0 then 'large' when n % 100 = 1 then 'medium' else 't' || n % 1009 end as tenant,
      'invoice:' || n % ${Math.ceil(count / 10)} as subject,
      case when n % 53 = 0 then 'throw' else 'return' end as outcome
    from generate_series(1, ${count}) as n;
  insert into callweave_audit (sequence, time, actor, name, method, outcome, duration_ms, record)
    select n, time, actor, 'Invoices', 'update', outcome, 1, format(
      '{"version":2,"sequence":%s,"time":"%s","actor":"%s","context":{"tenant":"%s"},"subjects":["%s"],"name":"Invoices","method":"update","args":{"note":"%s"},"outcome":"%s","durationMs":1,"previous":"%s","hash":"%8$s"}',
      n, to_char(time at time zone 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"'), actor, tenant, subject,
      repeat('x', 100), outcome, repeat('0', 64))
    from made;
  insert into callweave_audit_keys
    select key, n, time, outcome from made, unnest(array[
      ${keyOf(`format('["%s"]', subject)`)}, ${
  keyOf(`format('["tenant","%s"]', tenant)`)
}]) as key`;

async function onTable(): Promise<void> {
  const { url, stop } = await startPostgres();
  const pool = new pg.Pool({ connectionString: url });
  try {
    const store = await openAuditPostgres(pool);
    await pool.query(FILL);
    await pool.query("vacuum analyze");
    const [subject, large] = ["invoice:40", { tenant: "large" }];
    const lastDay = FIRST_MS + 1000 * (count - 86_400);
    for (
      const query of [
        { subject },
        { subject, context: large },
        { subject, sort: "-time", outcome: "return" },
        ...["t7", "medium", "large"].flatMap((tenant) => [
          { context: { tenant } },
          { context: { tenant }, sort: "-sequence" },
          { context: { tenant }, sort: "-time" },
          { context: { tenant }, from: lastDay },
          { context: { tenant }, actor: "user-7" },
          { context: { tenant }, outcome: "throw" },
          { context: { tenant }, method: "update" },
        ]),
      ]
    ) await measure(`table: ${JSON.stringify(query)}`, () => store.query(query as object));
    await measure(
      "table: a prune with nothing old",
      async () => (await store.prune({ before: FIRST_MS }), {}),
    );
  } finally {
    await pool.end();
    await stop();
  }
}

async function onFile(size: number): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), "callweave-bench-"));
  const store = await openAuditFile(join(folder, "audit.jsonl"));
  try {
    for (let done = 0; done < size; done += 1000) {
      await Promise.all(Array.from({ length: 1000 }, (_, index) =>
        store.append({
          time: new Date(FIRST_MS + 1000 * (done + index)).toISOString(),
          subjects: [`invoice:${index}`],
          type: "invoice.paid",
          payload: { note: "x".repeat(100) },
          outcome: "event",
        })));
    }
    await measure("file: the latest page", () => store.query({ sort: "-sequence" }));
    await measure(
      "file: a prune with nothing old",
      async () => (await store.prune({ before: FIRST_MS }), {}),
    );
    await measure("file: the latest page by time", () => store.query({ sort: "-time" }), 1);
    await measure("file: one subject", () => store.query({ subject: "invoice:7" }), 1);
  } finally {
    await store.close();
    rmSync(folder, { recursive: true });
  }
}

console.log("  median      matches");
if (wants("table")) await onTable();
for (const size of wants("file") ? [1000, count] : []) await onFile(size);
