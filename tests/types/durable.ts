import { aspect, createBus } from "callweave";
import { auditListener, createAuditMemory } from "callweave/audit";
import { currentContext } from "callweave/context";
import { createDurable, type Delivery } from "callweave/durable";
import type { Mailer } from "callweave/mail";
import type { Knex } from "knex";
import { fromKnex, type PgBoss } from "pg-boss";
import { knexRunner } from "callweave/transactions";
import * as v from "valibot";
import { z } from "zod";
import { expectType } from "./assert.ts";

declare const boss: PgBoss, knex: Knex, mailer: Mailer;
type User = { email: string; joined: Date };
const bus = createBus<{ "user.added": User; paid: bigint }>();
const durable = createDurable({ boss, bus });
createDurable({ boss, bus, adapt: fromKnex });
createDurable({ boss, bus, adapt: fromKnex, runner: knexRunner(knex) });
createDurable({ boss, bus, runner: knexRunner(knex) });
createDurable({ boss, bus: createBus() }).on("anything", () => {}, { name: "a" });
// @ts-expect-error: not a pg-boss
createDurable({ boss: knex, bus });

const name = "name";
durable.on("user.added", (user) => expectType<User>()(user), { name });
durable.on("user.*", (_, type) => expectType<"user.added">()(type), { name });
durable.on("*", (type) => expectType<"user.added" | "paid">()(type), { name });
durable.on("paid", () => {}, { name, filter: (cents) => cents > 0n, maxAttempts: 3 });
durable.on("user.added", mailer.listener((user) => ({ to: user.email, subject: "Hi" })), { name });
// @ts-expect-error: no such event
durable.on("user.aded", () => {}, { name });
// @ts-expect-error: call events go through onCall
durable.on("call:return", () => {}, { name });
// @ts-expect-error: it needs a name
durable.on("paid", () => {}, {});

const audit = auditListener({ store: createAuditMemory() });
durable.on("user.*", audit, { name });
durable.onCall(bus, "*", { return: audit, throw: audit }, { name, redact: ["iban"] });

const users = aspect({
  add: async (email: string): Promise<User> => ({ email, joined: new Date() }),
});
durable.onCall(users, "add", {
  return(event) {
    expectType<string>()(event.result.joined);
    // @ts-expect-error: a stored call has no target
    event.target;
  },
}, { name, filter: ({ args }) => args[0].endsWith(".com") });
durable.onCall(users, "add", {
  return: mailer.listener(({ result }) => ({ to: result.email, subject: "Hi" })),
}, { name });
// @ts-expect-error: no such method
durable.onCall(users, "ad", { return() {} }, { name });

type Invoice = { id: number; customer: { id: string } };
const invoices = createDurable({
  boss,
  bus: createBus<{ "invoice.sent": Invoice; "payment.made": { invoiceId: number } }>(),
});
type Payload = Invoice | { invoiceId: number };
invoices.on("**", (payload, type) => {
  expectType<Payload>()(payload);
  expectType<"invoice.sent" | "payment.made">()(type);
}, { name });
invoices.on(["invoice.*", "payment.made"], (payload) => expectType<Payload>()(payload), {
  name,
  orderBy: "invoiceId",
  delayMs: 1000,
  transaction: knexRunner(knex),
});
invoices.on("invoice.sent", () => {}, { name, orderBy: "customer.id" });
// @ts-expect-error: no such field
invoices.on("invoice.sent", () => {}, { name, orderBy: "custmer.id" });
// @ts-expect-error: no event matches
invoices.on(["invoice.sent", "refund.*"], () => {}, { name });
// @ts-expect-error: call events go through onCall
invoices.on("call:*", () => {}, { name });

const Old = v.pipe(
  v.object({ number: v.string() }),
  v.transform(({ number }) => ({ id: +number })),
);
invoices.on("invoice.sent", (invoice) => expectType<number>()(invoice.id), {
  name,
  schema: v.union([v.object({ id: v.number() }), Old]),
  filter: ({ id }) => id > 0,
});
invoices.on("invoice.*", (id, type) => [id.toFixed(), expectType<"invoice.sent">()(type)], {
  name,
  schema: z.object({ id: z.number() }).transform(({ id }) => id),
});

expectType<string | undefined>()(currentContext().delivery?.id);
currentContext().delivery! satisfies Delivery;
