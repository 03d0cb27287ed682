import type { BaseLogger } from "tslog";
import { Logger as SlimLogger } from "tslog/slim";
import { type Logger, logLevels } from "./logger.ts";

interface Meta {
  date: Date;
  logLevelId: number;
  logLevelName: string;
}

interface Host {
  Deno?: { noColor: boolean; stdout: { isTerminal(): boolean } };
  process?: { env?: { NO_COLOR?: string }; stdout?: { isTTY?: boolean } };
}

const colours = [90, 90, 32, 34, 33, 31, 35];
let shared: Logger | undefined;

/** tslog: pretty on a terminal or in a browser, JSON otherwise. */
export function defaultLogger(): Logger {
  return shared ??= createLogger();
}

/**
 * Importing "tslog" itself reads the host name and the environment, at which Deno stops to ask for
 * permission. So this takes tslog's engine from the slim entry and gives it a runtime that reads
 * neither.
 */
function createLogger(): Logger {
  const { Deno, process } = globalThis as Host;
  const isTerminal = Deno ? Deno.stdout.isTerminal() : process?.stdout?.isTTY;
  const isPretty = isTerminal || !(Deno ?? process?.stdout);
  const hasColour = isTerminal && !(Deno ? Deno.noColor : process?.env?.NO_COLOR);
  const runtime = {
    getMeta: (logLevelId: number, logLevelName: string): Meta => ({
      date: new Date(),
      logLevelId,
      logLevelName,
    }),
    // It is given snapshots only.
    isError: () => false,
    isBuffer: () => false,
    prettyFormatLogObj: (args: unknown[]) => ({ args, errors: [] }),
    transportFormatted(_markup: string, [text]: unknown[], _errors: unknown, meta: Meta) {
      const name = meta.logLevelName.padEnd(5);
      const level = hasColour ? `\x1b[${colours[meta.logLevelId]}m${name}\x1b[0m` : name;
      console.log(`${meta.date.toISOString()} ${level} ${text}`);
    },
  };
  const Engine = Object.getPrototypeOf(SlimLogger) as typeof BaseLogger;
  const engine = new Engine(
    { type: isPretty ? "pretty" : "json", pretty: { style: false }, stack: { capture: "off" } },
    undefined,
    runtime as never,
    NaN,
    // The engine's own feature set writes JSON and refuses to be pretty.
    isPretty ? { renderJson: () => "" } : undefined,
  );
  const methods = logLevels.map((level, index) => {
    const name = level.toUpperCase();
    return [level, (...args: unknown[]) => engine.log(index + 1, name, ...args)];
  });
  return Object.assign(engine, Object.fromEntries(methods));
}
