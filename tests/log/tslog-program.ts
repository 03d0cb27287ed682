import { aspect } from "callweave";
import { logCalls } from "callweave/log";
import { tslogger } from "callweave/tslog";
import { Users } from "./users.ts";

const users = aspect(new Users());
logCalls(users, { logger: tslogger({ minLevel: "INFO" }), levels: { start: "debug" } });
users.login("ada", "hunter2");
process.exit(0);
