import { advise, aspect, before, createBus, onCall, type Pointcut } from "callweave";
import { explain, pointcut } from "callweave/pointcut";
import { expectType } from "./assert.ts";

const users = aspect({ find: (id: number) => id, save: (name: string) => name });
const reads = pointcut("execution(* find(..))");

reads satisfies Pointcut;
before(users, reads, (call) => {
  if (call.method === "find") expectType<[id: number]>()(call.args);
});
advise(users, { pointcut: [reads, "toString"], before() {} });
onCall(createBus(), { not: reads }, { start() {} });
pointcut("a() && b() && c()", { named: { a: "bean(a)", b: reads, c: ({ tags }) => !tags.length } });

expectType<boolean>()(explain(users).methods[0]!.advice[0]!.conditional);

// @ts-expect-error: definitions go under `named`
pointcut("a()", { a: "bean(a)" });
// @ts-expect-error: an expression is text
pointcut(/find/);
