import type { CallStart, CallThrow } from "../../core/mod.ts";
import { copyJson, isErrorSnapshot, type MaskedCall } from "../../support/snapshot/internal.ts";
import type { Json } from "../../support/snapshot/mod.ts";
import { claimHistory } from "./history.ts";
import { type Fields, type Logger, type LogLevel, logLevels } from "./logger.ts";
import type { Levels, LogCallsOptions } from "./options.ts";
import { formatCall } from "./pretty.ts";
import { claimPrinting, trimStacks } from "./stacks.ts";
import { createWriter } from "./writer.ts";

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
export function createOutput(levels: Levels, logger: LogCallsOptions["logger"]): Output {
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
    write({ level }, { id, name, method: key }, { call, context }, verb, addOutcome) {
      // A logger may change what it is given, and an audit record may be made of the same snapshot.
      const isLastUse = call.readers === 1 && verb !== "started";
      const args = isLastUse || writer.isOwn ? call.args : copyJson(call.args);
      const method = String(key);
      const fields: Fields = hasOwnName
        ? { callId: id, target: name, method, args }
        : { callId: id, name, method, args };
      addOutcome?.(fields);
      if (context !== undefined) fields.context = context;
      // A plain function is its own owner.
      const title = name === method ? name : `${name}.${method}`;
      writer.write(level as LogLevel, `${title} ${verb}`, fields, formatCall);
    },
  };
}

/** What a line says of a call, apart from how it ended. */
export interface Opening {
  readonly call: MaskedCall;
  readonly context: Json | undefined;
}

/** The error, with its stack and history unless it is expected or an inner call has shown them. */
export function addError(
  fields: Fields,
  event: CallThrow,
  call: MaskedCall,
  printing: { logger: Logger; callId: number; requestId: unknown } | undefined,
): void {
  const { error } = event;
  const { lines, loggedIn } = printing ? claimHistory(error, call, printing.logger, event) : {};
  const json = fields.error = call.snapshot(error, "error");
  if (!printing) {
    fields.expected = true;
    return trimStacks(error, json, () => false);
  }
  trimStacks(error, json, (each) => claimPrinting(each, printing) || (!!lines && each === error));
  if (lines) fields.history = lines;
  if (loggedIn === undefined) return;
  fields.error = isErrorSnapshot(json) ? { name: json.name } : {};
  fields.errorLoggedIn = loggedIn;
}
