import type { CallListeners, CallReturn, CallStart, CallThrow } from "../core/mod.ts";
import { type Context, currentScope, type Scope, snapshotContext } from "../context/internal.ts";
import { isMarkedExpected } from "../core/internal.ts";
import { addError, type Opening, openingOf } from "./fields.ts";
import { InFlight } from "./in-flight.ts";
import { checkOptions, type LogCallsOptions } from "./options.ts";
import { createOutput } from "./output.ts";
import { createSampler } from "./sampling.ts";

interface Started {
  readonly scope: Scope | undefined;
  readonly context: Context | undefined;
  /** Missing where the call will be logged only if it fails or is slow. */
  readonly opening: Opening | undefined;
}

/** Decides which calls get a line, and takes no snapshot for the others. */
export function createListeners(
  options: LogCallsOptions,
): CallListeners {
  const { levels, limits } = checkOptions(options);
  const { slowMs = Infinity, sampleRate = 1, isExpected = isMarkedExpected } = options;
  if (slowMs === Infinity) Object.assign(levels, { slow: "off" });
  const output = createOutput(levels, options.logger);
  const { start, return: success, slow, expected, throw: failure } = output.channels;
  const isSampled = createSampler(sampleRate);
  const inFlight = new InFlight<Started>();

  function openingFor(event: CallStart, started: Started | undefined): Opening {
    const context = started?.scope?.context;
    const opening = started?.opening;
    if (!opening) return openingOf(event, context, limits);
    if (context === started.context) return opening;
    // The request got its actor during the call.
    return { ...opening, context: snapshotContext(context, limits, opening.call) };
  }

  function logStart(event: CallStart): void {
    const scope = currentScope();
    const context = scope?.context;
    const isLogged = (success.isOn() || start.isOn()) && isSampled(event.id);
    const opening = isLogged ? openingOf(event, context, limits) : undefined;
    if (opening || context) inFlight.put(event.args, { scope, context, opening });
    if (opening && start.isOn()) output.write(start, event, opening, "started");
  }

  function logReturn(event: CallReturn): void {
    const started = inFlight.take(event.args);
    const isSlow = event.durationMs >= slowMs;
    const channel = isSlow && slow.isOn() ? slow : success;
    if (!channel.isOn() || !(isSlow || isSampled(event.id))) return;
    const opening = openingFor(event, started);
    output.write(channel, event, opening, "returned", (fields) => {
      if (event.result !== undefined) fields.result = opening.call.snapshot(event.result, "result");
      addTiming(fields, event.durationMs);
    });
  }

  function logThrow(event: CallThrow): void {
    const started = inFlight.take(event.args);
    let wasExpected = false;
    try {
      wasExpected = isExpected(event.error, event);
    } finally {
      // A predicate that throws is reported by the bus, and must not cost the line.
      const usual = wasExpected ? expected : failure;
      const isSlow = event.durationMs >= slowMs && slow.isOn();
      const channel = isSlow && (slow.rank > usual.rank || !usual.isOn()) ? slow : usual;
      if (channel.isOn()) logError(channel, event, started, wasExpected);
    }
  }

  function logError(
    channel: typeof failure,
    event: CallThrow,
    started: Started | undefined,
    wasExpected: boolean,
  ): void {
    const opening = openingFor(event, started);
    const { logger } = output;
    const printing = { logger, callId: event.id, requestId: started?.context?.requestId };
    output.write(channel, event, opening, "threw", (fields) => {
      addError(fields, event.error, opening.call, wasExpected ? undefined : printing);
      addTiming(fields, event.durationMs);
    });
  }

  function addTiming(fields: Record<string, unknown>, durationMs: number): void {
    fields.durationMs = Math.round(durationMs * 1000) / 1000;
    if (durationMs >= slowMs) fields.slow = true;
  }

  // A `filter` would save the events when every level is off, but costs more in the usual case,
  // where errors are on.
  return { start: logStart, return: logReturn, throw: logThrow };
}
