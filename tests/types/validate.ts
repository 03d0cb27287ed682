import { advise, type Aspect, aspect } from "callweave";
import { validate } from "callweave/aspects";
import * as v from "valibot";
import { z } from "zod";

declare class Users {
  register(user: { email: string; age: number }, note?: string): Promise<{ id: number }>;
  rename(id: number, name: string): string;
  remove(id: number): void;
  tag(id: number, ...tags: string[]): void;
}
const users = aspect(new Users());
const user = v.object({ email: v.string(), age: v.number() });
const toNumber = v.pipe(v.unknown(), v.transform(Number));
const slowNumber = v.pipeAsync(v.number(), v.checkAsync(async () => true));

advise(users, validate({ pointcut: "register", args: [user] }));
advise(users, validate({ pointcut: "register", args: [user, v.optional(v.string())] }));
advise(users, validate({ pointcut: "register", result: z.object({ id: z.number() }) }));
advise(users, validate({ pointcut: "register", result: v.objectAsync({ id: slowNumber }) }));
advise(users, validate({ pointcut: "rename", args: [undefined, z.string()], result: v.string() }));
advise(users, validate({ pointcut: ["rename", "remove"], args: [toNumber] }));
advise(users, validate({ pointcut: "rename", args: v.tuple([v.number(), v.string()]) }));
advise(users, validate({ pointcut: "tag", args: v.tupleWithRest([v.number()], v.string()) }));
advise(users, validate({ pointcut: "tag", args: [v.number(), v.string()] }));

// @ts-expect-error: age is missing
advise(users, validate({ pointcut: "register", args: [v.object({ email: v.string() })] }));
// @ts-expect-error: the method takes a number
advise(users, validate({ pointcut: "rename", args: [z.string()] }));
// @ts-expect-error: it is the output that counts
advise(users, validate({ pointcut: "rename", args: [undefined, toNumber] }));
// @ts-expect-error: the parameter is not optional
advise(users, validate({ pointcut: "remove", args: [v.optional(v.number())] }));
// @ts-expect-error: there is no second parameter
advise(users, validate({ pointcut: "remove", args: [v.number(), v.number()] }));
// @ts-expect-error: register takes no number
advise(users, validate({ pointcut: "re*", args: [v.number()] }));
// @ts-expect-error: the result is a string
advise(users, validate({ pointcut: "rename", result: v.number() }));
// @ts-expect-error: the awaited result has an id
advise(users, validate({ pointcut: "register", result: v.object({}) }));
// @ts-expect-error: remove is sync
advise(users, validate({ pointcut: "remove", args: [slowNumber] }));
// @ts-expect-error: the tuple is the wrong way round
advise(users, validate({ pointcut: "rename", args: v.tuple([v.string(), v.number()]) }));
// @ts-expect-error: tags are strings
advise(users, validate({ pointcut: "tag", args: v.tupleWithRest([v.number()], v.number()) }));
// @ts-expect-error: misspelled
advise(users, validate({ pointcut: "regster", args: [user] }));
// @ts-expect-error: one schema stands for the whole list
validate({ args: user });

export const reusable: Aspect = validate({ pointcut: "find*", args: [v.number()] });
aspect(new Users(), { use: [validate({ pointcut: "register", args: [user] }), reusable] });
