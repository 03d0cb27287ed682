import { isoTime } from "../../support/iso-time.ts";
import { hasColours, isConsoleReadByPeople } from "../../support/terminal.ts";
import { escapeJsonText } from "./escape.ts";
import { type Fields, type Logger, logLevels, textLogger } from "./logger.ts";

const colours = { trace: 90, debug: 32, info: 34, warn: 33, error: 31, fatal: 35 };
let shared: Logger | undefined;

/** Prints to the console: readable text on a terminal or in a browser, and otherwise JSON lines. */
export function defaultLogger(): Logger {
  return shared ??= isConsoleReadByPeople() ? readableLogger() : jsonLogger();
}

function readableLogger(): Logger {
  const isColoured = hasColours();
  return textLogger((level, text) => {
    const name = level.toUpperCase().padEnd(5);
    const label = isColoured ? `\x1b[${colours[level]}m${name}\x1b[0m` : name;
    console.log(`${isoTime(Date.now())} ${label} ${text}`);
  });
}

function jsonLogger(): Logger {
  const methods = logLevels.map((method) => {
    const level = method.toUpperCase();
    return [method, (fields: Fields, message: string) => {
      const time = isoTime(Date.now());
      console.log(escapeJsonText(JSON.stringify({ message, level, time, ...fields })));
    }];
  });
  return Object.fromEntries(methods);
}
