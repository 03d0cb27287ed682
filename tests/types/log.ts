import { aspect, createBus, type Undo } from "callweave";
import { logCalls } from "callweave/log";
import { tslogger } from "callweave/tslog";
import { getLogger } from "@logtape/logtape";
import pino from "pino";
import { Logger } from "tslog";
import winston from "winston";
import { expectType } from "./assert.ts";

const users = aspect({ find: (id: number) => id });
const undo = logCalls(createBus<{ ready: number }>());
expectType<Undo>()(undo);

logCalls(users, { logger: new Logger() });
logCalls(users, { logger: new Logger<{ app: string }>().getSubLogger() });
logCalls(users, { logger: pino().child({ app: "shop" }) });
logCalls(users, { logger: tslogger({ minLevel: "INFO" }) });
logCalls(users, { logger: getLogger("shop").with({ app: "shop" }) });
logCalls(users, { logger: winston.createLogger().child({ app: "shop" }) });
logCalls(users, { logger: winston });
// @ts-expect-error: not a setting of tslog.
tslogger({ level: "INFO" });
logCalls(users, {
  pointcut: { not: ["find*"] },
  levels: { start: "debug", return: "off" },
  isExpected: (error, { method }) => error instanceof RangeError && method === "find",
});

// @ts-expect-error: not a level.
logCalls(users, { levels: { return: "verbose" } });
// @ts-expect-error: not an outcome.
logCalls(users, { levels: { error: "warn" } });
// @ts-expect-error: the console has no fatal().
logCalls(users, { logger: console });
// @ts-expect-error: neither a bus nor an object.
logCalls("users");
