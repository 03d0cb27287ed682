import type { SelectQueryBuilder } from "kysely";
import type { Observable, Subject } from "rxjs";
import {
  advise,
  after,
  afterReturning,
  afterThrowing,
  around,
  type Aspect,
  aspect,
  before,
  type Pointcut,
  unwrap,
} from "callweave";
import { expectType } from "./assert.ts";

interface User {
  id: number;
}
interface Query extends PromiseLike<User[]> {
  where(id: number): Query;
}
declare const ping: unique symbol;
declare class Users {
  #secret: string;
  total: number;
  register(email: string, password: string): Promise<User>;
  findById(id: number): Promise<User | undefined>;
  findAll(): Promise<User[]>;
  count(): number;
  clear(): void;
  onIdle?(since: Date): boolean;
  first<Item extends User>(items: Item[]): Item;
  parse(text: string): number;
  parse(value: number, radix: number): string;
  ids(): Generator<number, "end">;
  stream(): AsyncGenerator<User, void>;
  query(): Query;
  toJSON(): object;
  [ping](times: 1 | 2): "pong";
}

const users = aspect(new Users());
expectType<Users>()(users);
expectType<Users>()(unwrap(users));
// @ts-expect-error a primitive cannot be advised
aspect("text");

// Names
before(users, "register", (call) => {
  expectType<[email: string, password: string]>()(call.args);
  expectType<"register">()(call.method);
  expectType<Users>()(call.target);
});
afterReturning(users, "register", (_, result) => expectType<User>()(result));
afterThrowing(users, "register", (_, error) => expectType<unknown>()(error));
after(users, "count", (_, outcome) => outcome.ok && expectType<number>()(outcome.value));
before(users, ping, ({ args }) => expectType<[times: 1 | 2]>()(args));
before(users, "toJSON", () => {});
before(users, "toString", () => {});
// @ts-expect-error misspelled
before(users, "regster", () => {});
// @ts-expect-error a field is no method
before(users, "total", () => {});
// @ts-expect-error misspelled beside a good name
before(users, ["register", "cuont"], () => {});

// Globs, owners, arrays and exclusions
before(users, "find*", (call) => {
  expectType<"findById" | "findAll">()(call.method);
  if (call.method === "findById") expectType<[id: number]>()(call.args);
});
afterReturning(users, "find*", (_, result) => expectType<User | User[] | undefined>()(result));
before(users, "shop.*Service.*ById", ({ args }) => expectType<[id: number]>()(args));
before(
  users,
  ["count", "find*"],
  (call) => expectType<"count" | "findById" | "findAll">()(call.method),
);
before(users, ["find*", { not: "*All" }], (call) => expectType<"findById">()(call.method));
// @ts-expect-error wildcards skip protocol hooks
before(users, "*", (call) => call.method === "toJSON");
// @ts-expect-error matches nothing
before(users, "delete*", () => {});

// What only the running program knows
declare const anyText: string;
declare const anyPointcut: Pointcut;
before(users, /^find/, (call) => call.method === "count");
before(users, (method) => method.tags.includes("audited"), () => {});
before(users, ["count", (method) => method.name === "Users"], () => {});
before(users, () => (call) => call.args.length > 0, () => {});
before(users, anyText, () => {});
before(users, anyPointcut, () => {});
before(users as object, "anything", ({ args }) => expectType<unknown[]>()(args));
before({} as Record<string, (id: number) => void>, "anything", ({ args }) => args[0].toFixed());

// Async guards
before(users, "register", async () => {});
before(users, "find*", async () => {});

before(users, /^find/, async () => {});
before(users, "count", () => [1].push(2));
// @ts-expect-error it would make a sync method async
before(users, "count", async () => {});
// @ts-expect-error one of these is sync
before(users, "*", async () => {});
// @ts-expect-error also where the method returns nothing
before(users, "clear", () => Promise.resolve());
// @ts-expect-error a promise cannot be iterated
before(users, "stream", async () => {});
// @ts-expect-error a promise has no `where`
before(users, "query", async () => {});

// around
declare const cache: Map<number | undefined, User>;
around(users, "find*", (call, proceed) => cache.get(call.args[0]) ?? proceed());
around(users, "find*", async (_, proceed) => await proceed());
around(users, "*", (_, proceed) => proceed());
around(users, "count", (_, proceed) => proceed() + 1);
around(users, "findById", ({ args: [id] }, proceed) => proceed([id + 1]));
// @ts-expect-error wrong result
around(users, "count", () => "many");
// @ts-expect-error wrong awaited result
around(users, "register", async () => "done");
// @ts-expect-error a sync method cannot give a promise
around(users, "count", async (_, proceed) => proceed());
around(users, "clear", (_, proceed) => proceed());
around(users, "clear", () => {});
// @ts-expect-error nor can one that returns nothing
around(users, "clear", async (_, proceed) => proceed());
// @ts-expect-error some of these are sync
around(users, "*", async (_, proceed) => proceed());
// @ts-expect-error forgot to return
around(users, "count", (_, proceed) => void proceed());
// @ts-expect-error wrong arguments
around(users, "findById", (_, proceed) => proceed(["7"]));

// Optional, generic and overloaded methods; generators and lazy queries
afterReturning(users, "onIdle", ({ args }, idle) => {
  expectType<[since: Date]>()(args);
  expectType<boolean>()(idle);
});
afterReturning(users, "first", (_, item) => expectType<User>()(item));
afterReturning(users, "parse", ({ args }, result) => {
  expectType<[text: string] | [value: number, radix: number]>()(args);
  expectType<string | number>()(result);
});
afterReturning(users, "ids", (_, end) => expectType<"end">()(end));
afterReturning(users, "query", (_, rows) => expectType<User[]>()(rows));
before(aspect([1, 2]), "push", ({ args }) => expectType<number[]>()(args));

// Observables and query builders
declare const feeds: {
  prices(): Observable<number>;
  later(): Promise<Observable<number>>;
  changes(): Subject<number>;
  rows(): SelectQueryBuilder<{ users: User }, "users", User>;
};
afterReturning(feeds, ["prices", "later"], (_, last) => {
  expectType<number | undefined | Observable<number>>()(last);
});
afterReturning(feeds, "changes", (_, subject) => expectType<Subject<number>>()(subject));
afterReturning(feeds, "rows", (_, rows) => expectType<ReturnType<typeof feeds.rows>>()(rows));

// Aspects
declare const reusable: Aspect;
advise(users, reusable);
aspect(new Users(), { use: [reusable, { pointcut: "find*", before: ({ args }) => args.length }] });
advise(users, { pointcut: "count", afterReturning: (_, total) => expectType<number>()(total) });
advise(users, { before: (call) => call.method === "count" });
// @ts-expect-error misspelled
advise(users, { pointcut: "cuont", before() {} });
// @ts-expect-error wrong result
advise(users, { pointcut: "count", around: () => "many" });

{
  using _undo = before(users, "count", () => {}, { order: 1, signal: AbortSignal.timeout(1) });
}
