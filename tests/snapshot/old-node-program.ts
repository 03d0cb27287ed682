// As on Node before 20.16, where the log can find no AsyncLocalStorage.
import process from "node:process";
import { aspect, createBus } from "callweave";
import { logCalls } from "callweave/log";

process.getBuiltinModule = undefined;
const bus = createBus();
const hasher = aspect({ hash: (text) => text.length }, { bus });
const users = aspect({ login: async (password) => hasher.hash(await password) }, { bus });
logCalls(bus, { pointcut: "hash" });
await users.login("hunter2");
hasher.hash("hunter2");
