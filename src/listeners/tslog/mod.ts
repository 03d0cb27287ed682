/**
 * A tslog logger that is set up for `logCalls`. No other entry point loads tslog.
 *
 * @module
 */
import { type ISettingsParam, Logger } from "tslog";
import { check, objectWith } from "../../support/options/mod.ts";
import { isConsoleReadByPeople } from "../../support/terminal.ts";

/**
 * Makes a tslog `Logger`: pretty on a terminal or in a browser, and otherwise JSON. It takes all of
 * tslog's settings, and your own code can log through it too.
 *
 * Three defaults differ from tslog's: `type`, as above; `stack.capture` is `"off"`, because the
 * position of a call's line is always inside callweave and is expensive to find; and `strictConfig`
 * is on, so that a misspelled setting such as `maks` throws.
 *
 * On Deno, tslog asks to read the environment and the host name. It also works if that is denied.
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
