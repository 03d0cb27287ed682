import { PGlite } from "@electric-sql/pglite";
import { createBus } from "callweave";
import { createHttp } from "callweave/http";
import { pgliteRunner } from "callweave/transactions";

const create = () => ({
  bus: createBus<{ "user.registered": string }>(),
  runner: pgliteRunner(new PGlite()),
  // A real app would look the session up.
  http: createHttp({ actor: ({ header }) => header("x-user") }),
});

// Next.js runs this module once in each of its bundles, and they must all get the same objects.
const store = globalThis as { shared?: ReturnType<typeof create> };
export const { bus, runner, http } = store.shared ??= create();
