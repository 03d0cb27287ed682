import { Logger as NestLogger } from "@nestjs/common";
import { textLogger } from "../../listeners/log/internal.ts";
import type { Logger } from "../../listeners/log/mod.ts";

/**
 * A logger for `logCalls` that writes through Nest's logger, under `context` (default `"Calls"`).
 * `info` becomes `log`, and `trace` becomes `verbose`.
 *
 * @example
 * ```ts
 * import { aspect } from "callweave";
 * import { logCalls } from "callweave/log";
 * import { nestLogger } from "callweave/nest";
 *
 * const orders = aspect({ place() {} }, { name: "Orders" });
 * logCalls(orders, { logger: nestLogger() });
 * orders.place(); // LOG [Calls] Orders.place() in 0.02 ms
 * ```
 */
export function nestLogger(context: string = "Calls"): Logger {
  const logger = new NestLogger(context);
  return textLogger((level, text) =>
    logger[level === "info" ? "log" : level === "trace" ? "verbose" : level](text)
  );
}
