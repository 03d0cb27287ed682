/**
 * A tslog logger for `logCalls`. No other entry point loads tslog.
 *
 * @module
 */
import { type ISettingsParam, Logger } from "tslog";
import { check, objectWith } from "../../support/options/mod.ts";
import { isConsoleReadByPeople } from "../../support/terminal.ts";

/**
 * Creates a tslog `Logger`, with any of tslog's settings. Three defaults differ: `type` is pretty
 * on a terminal or in a browser and JSON elsewhere, `stack.capture` is `"off"`, and `strictConfig`
 * is on, so a misspelled setting throws.
 *
 * @remarks Capturing a line's position is expensive, and for a call it is always inside callweave.
 * On Deno, tslog asks to read the environment and the host name, and also works if that is denied.
 *
 * @example
 * ```ts
 * import { aspect } from "callweave";
 * import { logCalls } from "callweave/log";
 * import { tslogger } from "callweave/tslog";
 *
 * const logger = tslogger({ minLevel: "INFO" });
 * const orders = aspect({ place(sku: string) {} }, { name: "Orders" });
 * logCalls(orders, { logger });
 * orders.place("A-7"); // INFO Orders.place(sku: "A-7") in 0.02 ms
 * logger.info("The shop is open");
 * ```
 */
export function tslogger<LogObject = Record<string, unknown>>(
  settings: ISettingsParam<LogObject> = {},
): Logger<LogObject> {
  check("create the tslog logger", objectWith({}), settings, { name: "settings" });
  const isPretty = settings.pretty?.enabled ?? isConsoleReadByPeople();
  return new Logger({
    ...settings,
    type: settings.type ?? (isPretty ? "pretty" : "json"),
    stack: { ...settings.stack, capture: settings.stack?.capture ?? "off" },
    strictConfig: settings.strictConfig ?? true,
  });
}
