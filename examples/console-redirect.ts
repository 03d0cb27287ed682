// Sends stray console output, such as a dependency's, to the logger as masked JSON lines.
import { format } from "node:util";
import { around, aspect, unwrap } from "callweave";
import { logCalls } from "callweave/log";
import { snapshot } from "callweave/snapshot";
import { Logger } from "tslog";

// The logger prints with the console's method as it is now, before any advice: so no loop.
const print = console.log.bind(console);
const logger = new Logger({ type: "hidden", stack: { capture: "off" } });
logger.attachTransport({ format: "json", write: (_record, line) => print(line) });

const levels = { debug: "debug", log: "info", info: "info", warn: "warn", error: "error" } as const;
aspect(console, { inPlace: true });
for (const [method, level] of Object.entries(levels)) {
  // The advice never calls `proceed`, so the console itself prints nothing.
  around(console, method as keyof typeof levels, ({ args }) => {
    const values = snapshot(args) as unknown[];
    logger[level]({ source: "console" }, format(...values));
  });
}

class Payments {
  charge(amount: number, apiKey: string): string {
    console.log("charging %d with", amount, { apiKey });
    console.warn("the gateway is slow");
    return "paid";
  }
}
const payments = aspect(new Payments());
logCalls(payments, { logger });
payments.charge(12, "sample-key");

unwrap(console);
console.log("The console is itself again.");
