import { isOnWorkers } from "../../core/internal.ts";
import { type Fields, type Logger, type LogLevel, logLevels, textLogger } from "./logger.ts";

interface Host {
  Deno?: { noColor: boolean; stdout: { isTerminal(): boolean } };
  process?: { env?: { NO_COLOR?: string }; stdout?: { isTTY?: boolean } };
}

const colours = { trace: 90, debug: 32, info: 34, warn: 33, error: 31, fatal: 35 };
let shared: Logger | undefined;

/**
 * Pretty on a terminal or in a browser, and otherwise JSON lines in tslog's format. It is no tslog
 * logger: each of those that writes JSON reads the host name as it is made, at which Deno stops to
 * ask for permission.
 */
export function defaultLogger(): Logger {
  return shared ??= createLogger();
}

function createLogger(): Logger {
  const { Deno, process } = globalThis as Host;
  const isTerminal = Deno ? Deno.stdout.isTerminal() : process?.stdout?.isTTY;
  const isServer = Deno || process?.stdout || isOnWorkers();
  if (isServer && !isTerminal) {
    const printers = logLevels.map((level) => [level, jsonPrinter(level)]);
    return Object.fromEntries(printers);
  }
  const hasColour = isTerminal && !(Deno ? Deno.noColor : process?.env?.NO_COLOR);
  return textLogger((level, text) => {
    const name = level.toUpperCase().padEnd(5);
    const label = hasColour ? `\x1b[${colours[level]}m${name}\x1b[0m` : name;
    console.log(`${new Date().toISOString()} ${label} ${text}`);
  });
}

function jsonPrinter(level: LogLevel): (fields: Fields, message: string) => void {
  const name = level.toUpperCase();
  const id = logLevels.indexOf(level) + 1;
  return (fields, message) => {
    const time = new Date().toISOString();
    const _logMeta = { v: 5, date: time, logLevelId: id, logLevelName: name };
    console.log(JSON.stringify({ message, level: name, levelId: id, time, ...fields, _logMeta }));
  };
}
