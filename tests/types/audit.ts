import type { PGlite } from "@electric-sql/pglite";
import { aspect, createBus, onCall } from "callweave";
import {
  auditCalls,
  type AuditEntry,
  auditListener,
  type AuditRecord,
  type AuditStore,
  createAuditMemory,
  openAuditFile,
  openAuditPostgres,
} from "callweave/audit";
import type { Durable } from "callweave/durable";
import type { Pool } from "pg";
import { expectType } from "./assert.ts";

declare const pool: Pool;
declare const pglite: PGlite;
const bus = createBus<{ "order.placed": { total: number } }>();
const store = createAuditMemory();

await openAuditPostgres(pool);
await openAuditPostgres(pglite, { table: "trail", key: ["new", new Uint8Array(32)] });
// @ts-expect-error a connection string is not a pool
await openAuditPostgres("postgres://localhost");

auditCalls(bus, { store, pointcut: { not: "find*" }, redact: ["iban"] });
auditCalls(aspect({ run() {} }), { store: { append: async (_entry: AuditEntry) => {} } });
// @ts-expect-error the store has to be awaited
auditCalls(bus, { store: openAuditFile("audit.jsonl") });

bus.on("order.*", auditListener({ store }));
bus.on("**", auditListener({ store }));
// @ts-expect-error mitt's wildcard passes the type first
bus.on("*", auditListener({ store }));
bus.on("order.placed", auditListener({ store, type: "order.placed" }));
// @ts-expect-error on one name, the bus does not tell the type
bus.on("order.placed", auditListener({ store }));
// @ts-expect-error nor does a bus without types
createBus().on("order.placed", auditListener({ store }));
createBus().on("order.*", auditListener({ store }));
bus.on("call:return", auditListener({ store }));
onCall(aspect({ run(_id: number) {} }), "run", { throw: auditListener({ store }) });

const { records } = await store.query({ outcome: "throw", sort: "-time", from: new Date() });
expectType<AuditRecord[]>()(records);
// @ts-expect-error no such outcome
await store.query({ outcome: "failed" });
// @ts-expect-error no such field to sort by
await store.query({ sort: "age" });

const verdict = await store.verify();
if (verdict.ok) expectType<string>()(verdict.head);
else expectType<number>()(verdict.firstBad.sequence);

declare const durable: Durable<{ "order.placed": { total: number } }>;
const listener = auditListener({ store });
durable.on("order.*", listener, { name: "audit-orders" });
durable.onCall(bus, "*", { return: listener, throw: listener }, { name: "audit-calls" });

expectType<number>()((await store.prune({ before: "2030-01-31" })).removed);
// @ts-expect-error nothing is pruned without a time
await store.prune({});
await openAuditFile("audit.jsonl", { rotate: { maxBytes: 2 ** 20, daily: true } });

// A store of one's own needs no prune, and a handler need not know every kind of warning.
const { append, query, verify, head, close } = store;
({ append, query, verify, head, close }) satisfies AuditStore;
const onWarning = (_message: string, _kind: "torn" | "edited" | "skipped"): void => {};
await openAuditFile("audit.jsonl", { onWarning });
