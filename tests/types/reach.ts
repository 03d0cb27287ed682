import type OpenAI from "openai";
import type Stripe from "stripe";
import {
  advise,
  after,
  afterReturning,
  afterThrowing,
  around,
  aspect,
  before,
  type Call,
  createBus,
  nextEvent,
  onCall,
} from "callweave";
import { asResult } from "callweave/aspects";
import { explain } from "callweave/pointcut";
import { expectType } from "./assert.ts";

// Functions
declare function sendMail(to: string, copies?: number): Promise<{ id: string }>;
const send = aspect(sendMail);
expectType<typeof sendMail>()(send);
before(
  send,
  "sendMail",
  ({ args }) => expectType<[to: string, copies?: number | undefined]>()(args),
);
before(send, "*", async ({ method }) => expectType<string>()(method));
afterReturning(send, /mail/i, (_, result) => expectType<{ id: string }>()(result));
advise(send, { afterReturning: (_, result) => expectType<{ id: string }>()(result) });
onCall(send, "*", { return: ({ result }) => expectType<{ id: string }>()(result) });
around(send, "*", ({ args: [to] }, proceed) => proceed([to.trim()]));
// @ts-expect-error wrong arguments
around(send, "*", (_, proceed) => proceed([1]));
// @ts-expect-error it would make a sync function async
before(aspect((n: number) => n), "*", async () => {});

declare const app: { (url: string): number; listen(port: number): void };
before(app, "*", ({ args }) => expectType<[port: number]>()(args));
before(app, "app", ({ args }) => expectType<[url: string]>()(args));

const sendOrNot = asResult(send);
expectType<boolean>()((await sendOrNot("user@example.com")).ok);
// @ts-expect-error wrong argument
sendOrNot(7);

// Construction
declare class Cart {
  owner: string;
  constructor(owner: string);
  static load(id: number): Cart;
}
before(aspect(Cart), "constructor", ({ args }) => expectType<[owner: string]>()(args));
afterReturning(aspect(Cart), "constructor", (_, cart) => expectType<Cart>()(cart));
before(aspect(Cart), "*", ({ method }) => expectType<"load">()(method));
// @ts-expect-error new cannot wait
before(aspect(Cart), "constructor", async () => {});
// @ts-expect-error an instance is not constructed
before(aspect({ run() {} }), "constructor", () => {});

// Nested objects
interface Users {
  del(id: number): Promise<boolean>;
  list(): string[];
}
declare const client: { v1: { users: Users }; admins?: Users; tags: string[] };
const api = aspect(client, { deep: true });
expectType<typeof client>()(api);
before(api, "v1.users.del", (call) => {
  expectType<[id: number]>()(call.args);
  expectType<"del">()(call.method);
  expectType<Users>()(call.target);
});
afterReturning(api, "admins.l*", (_, result) => expectType<string[]>()(result));
before(api, "*.del", ({ args }) => expectType<[id: number]>()(args));
before(api, "*", (call) => call.method === "del" && expectType<[id: number]>()(call.args));
before(api.v1, ["users.del", "users.list"], ({ method }) => expectType<"del" | "list">()(method));
// @ts-expect-error misspelled
before(api, "v1.users.dle", () => {});
// @ts-expect-error a step of the path is misspelled
before(api, "v1.usrs.del", () => {});
// @ts-expect-error an array is data
before(api, "tags.push", () => {});
// @ts-expect-error wrong result
around(api, "v1.users.list", () => 1);

declare const stripe: Stripe;
before(stripe, "customers.del", ({ args }) => expectType<string>()(args[0]));
before(stripe, "Stripe.customers.del", ({ args }) => expectType<string>()(args[0]));
afterReturning(stripe, "checkout.sessions.create", (_, session) => session.payment_status);
// @ts-expect-error misspelled
before(stripe, "customers.dle", () => {});
declare const openai: OpenAI;
before(openai, "chat.completions.create", ({ args: [question] }) => question.messages.length);

// A whole bus
const bus = createBus<{ added: { id: number }; invited: { email: string }; ready: undefined }>();
before(bus, "*.delete*", async (call) => expectType<Call>()(call));
after(bus, /^save/, (_, outcome) => outcome.ok);
afterReturning(bus, "*", (_, result) => expectType<unknown>()(result));
afterThrowing(bus, { not: "find*" }, (_, error) => expectType<unknown>()(error));
around(bus, "*", (_, proceed) => proceed());
advise(bus, { pointcut: "*Service.save*", required: true, around: (_, proceed) => proceed() });
advise(send, { required: true, before() {} });
expectType<string[]>()(explain(bus).unmatched.map(({ name }) => name));
// @ts-expect-error only a bus has unmatched advice
explain(send).unmatched;

// Several topics
bus.on(["added", "invited"], (payload, type) => {
  expectType<{ id: number } | { email: string }>()(payload);
  expectType<"added" | "invited">()(type);
});
bus.on(["ready", "add*"], (payload) => expectType<{ id: number } | undefined>()(payload));
expectType<Promise<{ id: number } | { email: string }>>()(nextEvent(bus, ["added", "invited"]));
// @ts-expect-error unknown event
bus.on(["added", "invted"], () => {});
// @ts-expect-error a glob that matches no event
bus.on(["added", "user.*"], () => {});
// @ts-expect-error the payload may be either
bus.on(["added", "invited"], (_user: { id: number }) => {});
