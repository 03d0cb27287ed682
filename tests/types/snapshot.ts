import { aspect, before, onCall } from "callweave";
import { type Json, nameParameters, snapshot, snapshotCall } from "callweave/snapshot";
import { expectType } from "./assert.ts";

const json = snapshot(new Map(), { redact: ["iban", /^x-/] as const, maxDepth: 2 });
expectType<Json>()(json);

// @ts-expect-error: redact is a list.
snapshot(1, { redact: "iban" });
// @ts-expect-error: a misspelled limit.
snapshot(1, { depth: 2 });

const login = nameParameters((user: string, pin: number) => user + pin, ["user", "pin"]);
expectType<(user: string, pin: number) => string>()(login);
// @ts-expect-error: only a function has parameters.
nameParameters({}, []);

const users = aspect({ login });
before(users, "login", (call) => void snapshotCall(call));
onCall(users, "login", {
  return(event) {
    const { args } = snapshotCall(event);
    expectType<Record<string, Json>>()(args);
  },
});
// @ts-expect-error: a call has arguments.
snapshotCall({ fn: login });
