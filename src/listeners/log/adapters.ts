// Each logging library wants its message and fields in another form, and has other names for levels.
import { isTslog, tslogTakesText, watchTslogLevel } from "../tslog/internal.ts";
import {
  type Fields,
  isLogTape,
  isTextLogger,
  isWinston,
  type Logger,
  type LogLevel,
  logLevels,
} from "./logger.ts";

/** How to talk to one logger. */
export interface Adapter {
  watch(level: LogLevel): () => boolean;
  write(level: LogLevel, message: string, fields: Fields): void;
  /** Whether the logger now wants each line as readable text, in place of a call to `write`. */
  takesText?(): boolean;
}

/** `action` completes "Cannot ..." in the error for an unusable logger. */
export function adapterFor(logger: Logger, action: string): Adapter {
  if (isWinston(Object(logger))) return winstonAdapter(logger as never, action);
  const missing = logLevels.find((level) => typeof logger?.[level] !== "function");
  if (missing) {
    throw new TypeError(
      `Cannot ${action}: logger must be a tslog, pino, winston or LogTape logger, ` +
        `but it has no ${missing}() method`,
    );
  }
  if (isLogTape(logger)) return logTapeAdapter(logger as never);

  const write: Adapter["write"] = (level, message, fields) => void logger[level](fields, message);
  if (isTslog(logger)) {
    return {
      write,
      watch: (level) => watchTslogLevel(logger, level),
      takesText: () => tslogTakesText(logger),
    };
  }
  const isText = isTextLogger(logger);
  return {
    write,
    watch: (level) => () => !logger.isLevelEnabled || logger.isLevelEnabled(level as never),
    takesText: () => isText,
  };
}

type Winston =
  & Record<string, ((line: object) => unknown) | undefined>
  & { isLevelEnabled?(name: string): boolean };

/** For each of our levels, the names that stand for it in winston's level sets, best first. */
const winstonNames: Record<LogLevel, string[]> = {
  trace: ["trace", "silly", "debug"],
  debug: ["debug", "verbose"],
  info: ["info", "notice"],
  warn: ["warn", "warning"],
  error: ["error", "err"],
  fatal: ["fatal", "critical", "crit", "error"],
};

function winstonAdapter(logger: Winston, action: string): Adapter {
  function nameOf(level: LogLevel): string {
    const name = winstonNames[level].find((each) => typeof logger[each] === "function");
    if (name) return name;
    const names = winstonNames[level].map((each) => `"${each}"`).join(" or ");
    throw new TypeError(
      `Cannot ${action}: the winston logger has no level ${names}. Add one to its levels`,
    );
  }
  return {
    watch(level) {
      const name = nameOf(level);
      // winston's default logger, the module itself, has no such method.
      return () => logger.isLevelEnabled?.(name) ?? true;
    },
    // With two arguments, winston drops the fields if the message has a token such as "%s".
    write: (level, message, fields) => void logger[nameOf(level)]!({ message, ...fields }),
  };
}

type LogTape =
  & Record<LogLevel, (template: string, fields: Fields) => unknown>
  & { isEnabledFor?(level: string): boolean };

/** LogTape's text formatters print only those fields that the message names. */
const fieldsInLogTapeMessage = ["args", "result", "error"];

function logTapeAdapter(logger: LogTape): Adapter {
  return {
    watch(level) {
      const name = level === "warn" ? "warning" : level;
      return () => logger.isEnabledFor?.(name) ?? true;
    },
    write(level, message, fields) {
      // A message is a template, in which doubled braces stand for themselves.
      const named = fieldsInLogTapeMessage.filter((key) => key in fields);
      const template = [message.replace(/[{}]/g, "$&$&"), ...named.map((key) => `${key}={${key}}`)];
      logger[level](template.join(" "), fields);
    },
  };
}
