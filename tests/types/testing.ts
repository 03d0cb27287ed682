import { type AnyBus, createBus } from "callweave";
import { createBus as createCoreBus } from "callweave/core";
import type { Durable } from "callweave/durable";
import type { CallweaveBus } from "callweave/nest";
import { observe } from "callweave/testing";
import { expectType } from "./assert.ts";

interface Events {
  "user.registered": { email: string };
  "user.removed": { id: number };
  "order.paid": number;
}
const bus = createBus<Events>();
declare const durable: Durable<Events>;

const seen = await observe(bus, async () => 1);
expectType<number>()(seen.result);
expectType<number>()(seen.events("order.paid")[0]!.payload);
expectType<"user.registered" | "user.removed">()(seen.events("user.*")[0]!.type);
expectType<"user.removed" | "order.paid">()(seen.events(["*.removed", "order.paid"])[0]!.type);
expectType<keyof Events>()(seen.events("*")[0]!.type);
for (const event of seen.events()) {
  if (event.type === "user.removed") expectType<{ id: number }>()(event.payload);
}
// @ts-expect-error a misspelled event
seen.events("user.regstered");
// @ts-expect-error a glob that matches no event
seen.events("usr.*");
// @ts-expect-error a glob in a list that matches no event
seen.events(["order.paid", "usr.*"]);
// @ts-expect-error call events are under `calls`
seen.events("call:return");

expectType<unknown>()(seen.calls("Mailer.*")[0]!.result);
expectType<unknown>()(seen.calls()[0]!.error);

const other = createCoreBus<{ shipped: Date }>();
const both = await observe([bus, durable, other], () => "done", { timeoutMs: 100 });
expectType<string>()(both.result);
expectType<keyof Events | "shipped">()(both.events()[0]!.type);
expectType<Date>()(both.events("shipped")[0]!.payload);

declare const injected: CallweaveBus<Events>;
expectType<number>()((await observe(injected, () => {})).events("order.*")[0]!.payload);

declare const anyBus: AnyBus;
for (const untyped of [await observe(createBus(), () => {}), await observe(anyBus, () => {})]) {
  expectType<unknown>()(untyped.events("anything")[0]!.payload);
  expectType<unknown>()(untyped.events("any.*")[0]!.payload);
}

// @ts-expect-error a durable needs its bus
observe(durable, () => {});
// @ts-expect-error the work is a function
observe(bus, Promise.resolve());
