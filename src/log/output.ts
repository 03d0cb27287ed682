import type { CallStart } from "../core/mod.ts";
import { type Logger, type LogLevel, logLevels } from "./writing/logger.ts";
import { formatCall } from "./writing/pretty.ts";
import { createWriter, type Fields } from "./writing/writer.ts";
import type { Opening } from "./fields.ts";
import type { Levels } from "./options.ts";

/** One kind of line, such as that of a slow call. */
export interface Channel {
  readonly level: LogLevel | "off";
  /** Higher for a more severe level. */
  readonly rank: number;
  /** Asks the logger each time, so that a change of its level takes effect at once. */
  readonly isOn: () => boolean;
}

export interface Output {
  readonly logger: Logger;
  readonly channels: Record<keyof Levels, Channel>;
  write(
    channel: Channel,
    event: CallStart,
    opening: Opening,
    verb: "started" | "returned" | "threw",
    addOutcome?: (fields: Fields) => void,
  ): void;
}

/** Lays out the line of a call. */
export function createOutput(levels: Levels, logger: Logger | undefined): Output {
  const writer = createWriter("log calls", logger);
  const channels = Object.entries(levels).map(([kind, level]) => [kind, {
    level,
    rank: logLevels.indexOf(level as LogLevel),
    isOn: level === "off" ? () => false : writer.watch(level),
  }]);
  // pino would write the key twice, and some log stores refuse such a line.
  const bindings = (writer.logger as { bindings?: unknown }).bindings;
  const hasOwnName = typeof bindings === "function" && "name" in bindings.call(writer.logger);
  return {
    logger: writer.logger,
    channels: Object.fromEntries(channels),
    write({ level }, { id, name, method: key }, { call: { args }, context }, verb, addOutcome) {
      const method = String(key);
      const fields: Fields = hasOwnName
        ? { callId: id, target: name, method, args }
        : { callId: id, name, method, args };
      addOutcome?.(fields);
      if (context !== undefined) fields.context = context;
      writer.write(level as LogLevel, `${name}.${method} ${verb}`, fields, formatCall);
    },
  };
}
