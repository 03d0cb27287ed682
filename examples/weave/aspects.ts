// All that is added to the app, whether it is woven as it loads or as it is bundled.
import { advise, around, before, createBus } from "callweave";
import { currentTransaction, transactional, VetoError } from "callweave/aspects";
import { logCalls } from "callweave/log";
import { weave } from "callweave/weave";
import { pgliteRunner } from "callweave/transactions";
import { database } from "./src/database.ts";
import type { User } from "./src/services/accounts.ts";

const bus = createBus();
weave(bus);

// The parameter that is named apiKey in the source is masked, whatever a minifier calls it.
logCalls(bus, { pointcut: "services.*.*" });

before(bus, "accounts.purge", ({ args }) => {
  if (!(args[0] as User).isAdmin) throw new VetoError("Only an admin may purge");
});

const runner = pgliteRunner(database);
advise(bus, transactional(runner, { pointcut: "services.*.*" }));
around(bus, "database.connection", (_call, proceed) => currentTransaction(runner) ?? proceed());
