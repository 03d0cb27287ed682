import type { Emitter } from "mitt";
import * as v from "valibot";
import {
  aspect,
  type Bus,
  type CallReturn,
  createBus,
  iterateEvents,
  nextEvent,
  onCall,
} from "callweave";
import { expectType } from "./assert.ts";

type Events = {
  "user.registered": { email: string };
  "user.removed": { id: number };
  "order.paid": number;
  ready: undefined;
};
const bus = createBus<Events>({
  schemas: { "order.paid": v.number() },
  onError: (_, { type }) => type === "order.paid",
});
// @ts-expect-error a schema for an unknown event
createBus<Events>({ schemas: { "order.payed": v.number() } });

bus satisfies Emitter<Events>;

bus.on("user.registered", (user) => expectType<{ email: string }>()(user));
bus.on("order.paid", () => {}, { once: true, filter: (total) => total > 100 });
bus.on("user.*", (payload, type) => {
  expectType<{ email: string } | { id: number }>()(payload);
  expectType<"user.registered" | "user.removed">()(type);
});
bus.on("*", (type) => type === "ready" || type === "call:start");
bus.on("call:return", (event) => expectType<CallReturn>()(event));
bus.on("call:*", (event) => expectType<number>()(event.id));
// @ts-expect-error unknown event
bus.on("user.registred", () => {});
// @ts-expect-error a glob that matches no event
bus.on("invoice.*", () => {});
// @ts-expect-error wrong payload
bus.on("order.paid", (_total: string) => {});

bus.emit("order.paid", 5);
bus.emit("ready");
expectType<Promise<void>>()(bus.publish("user.removed", { id: 1 }));
// @ts-expect-error wrong payload
bus.emit("order.paid", "5");
// @ts-expect-error missing payload
bus.emit("order.paid");
// @ts-expect-error wrong payload
bus.publish("user.removed", { email: "user@example.com" });
// @ts-expect-error a glob is for listening
bus.emit("user.*", { id: 1 });

expectType<Promise<number>>()(nextEvent(bus, "order.paid", { filter: (total) => total > 1 }));
expectType<AsyncIterableIterator<number>>()(iterateEvents(bus, "order.*"));
// @ts-expect-error unknown event
nextEvent(bus, "order.payed");

interface DeclaredAsInterface {
  tick: number;
}
createBus<DeclaredAsInterface>().on("tick", (tick) => expectType<number>()(tick));

const untyped = createBus();
untyped satisfies Emitter<Record<string | symbol, unknown>>;
untyped.on("anything", (payload) => expectType<unknown>()(payload));
untyped.on("call:throw", ({ durationMs }) => expectType<number>()(durationMs));
untyped.on("job.*", (_payload, type) => type.length);

export function forward<E extends object, Type extends keyof E>(
  from: Bus<E>,
  to: Bus<E>,
  type: Type,
) {
  from.on(type, (payload: E[Type]) => to.emit(type, payload));
}

const users = aspect({ register: async (email: string) => ({ email }), count: (): number => 1 }, {
  bus,
});
onCall(users, "register", {
  start: ({ args }) => expectType<readonly [email: string]>()(args),
  return: ({ result }) => expectType<{ email: string }>()(result),
  throw: ({ error }) => expectType<unknown>()(error),
}, { filter: ({ args: [email] }) => email.endsWith(".com") });
onCall(users, "*", {
  return: (event) => event.method === "count" && expectType<number>()(event.result),
});
onCall(bus, "*Service.find*", { return: ({ result }) => expectType<unknown>()(result) });
onCall(bus, ({ tags }) => tags.includes("audited"), { start: () => {} });
// @ts-expect-error misspelled
onCall(users, "regster", { return: () => {} });
// @ts-expect-error no such phase
onCall(users, "register", { finish: () => {} });
// @ts-expect-error a listener cannot change the arguments
onCall(users, "register", { start: ({ args }) => args[0] = "other" });
