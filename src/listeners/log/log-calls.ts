import {
  type Context,
  currentScope,
  type Scope,
  snapshotContext,
} from "../../support/context/internal.ts";
import { isMarkedExpected } from "../../support/errors/mod.ts";
import { captureCall, secretScope } from "../../support/snapshot/internal.ts";
import {
  type AnyBus,
  type CallListeners,
  type CallReturn,
  type CallStart,
  type CallThrow,
  onCall,
  type Undo,
} from "../../core/mod.ts";
import { addError, createOutput, type Opening } from "./lines.ts";
import { checkOptions, type LogCallsOptions } from "./options.ts";

/**
 * Logs each finished call of an advised object, or of every object on a bus, with secrets masked,
 * and returns an `Undo`.
 *
 * The message is `Users.login started`, `returned` or `threw`. The fields are `callId`, `name`,
 * `method`, `args`, `context`, `result` or `error`, and `durationMs`, plus `slow` or `expected`
 * when true. With `history()`, an error's first line has `history`, and later lines point to it
 * with `errorLoggedIn`.
 *
 * @remarks If a pino logger has its own `name`, the object's name is in `target`. A result of
 * `undefined` is left out. An error that a caller changed or wrapped is printed again. Each logger
 * gets an error's stack once, and again if a later call or another request throws the same object.
 * Line breaks, terminal controls and bidirectional marks are escaped, so no value can forge a line.
 *
 * A call's secrets are masked in everything that it starts, under any name. That holds for every
 * call on the bus or object, even one that the pointcut or the level leaves out.
 *
 * The logger is asked for its level on each call. The arguments are copied at the start only if a
 * success would be logged, and otherwise at the end, if there is a line to write.
 *
 * @example
 * ```ts
 * import { aspect } from "callweave";
 * import { logCalls } from "callweave/log";
 *
 * class Users {
 *   login(user: string, password: string): boolean {
 *     return user === "ada" && password === "hunter2";
 *   }
 * }
 * const users = aspect(new Users());
 * logCalls(users, { slowMs: 200 });
 * users.login("ada", "hunter2"); // Users.login(user: "ada", password: ***) → true in 0.02 ms
 * ```
 */
export function logCalls(source: AnyBus | object, options: LogCallsOptions = {}): Undo {
  const listeners = { name: "logCalls", ...createListeners(options) };
  const { pointcut = "*", order, signal } = options;
  return onCall(source as AnyBus, pointcut, listeners, { order, signal });
}

interface Started {
  readonly scope: Scope | undefined;
  readonly context: Context | undefined;
  /** Missing where the call will be logged only if it fails or is slow. */
  readonly opening: Opening | undefined;
}

/** Decides which calls get a line, and takes no snapshot for the others. */
function createListeners(
  options: LogCallsOptions,
): CallListeners {
  const { levels, limits, settings } = checkOptions(options);
  const { slowMs = Infinity, sampleRate = 1, isExpected = isMarkedExpected } = options;
  if (slowMs === Infinity) Object.assign(levels, { slow: "off" });
  const output = createOutput(levels, options.logger);
  const { start, return: success, slow, expected, throw: failure } = output.channels;
  const isSampled = createSampler(sampleRate);
  const inFlight = new InFlight<Started>();

  function openingOf(event: CallStart, context: Context | undefined): Opening {
    const call = captureCall(event, settings);
    return { call, context: snapshotContext(context, limits, call) };
  }

  function openingFor(event: CallStart, started: Started | undefined): Opening {
    const context = started?.scope?.context;
    const opening = started?.opening;
    if (!opening) return openingOf(event, context);
    if (context === started.context) return opening;
    // The request got its actor during the call.
    return { ...opening, context: snapshotContext(context, limits, opening.call) };
  }

  function logStart(event: CallStart): void {
    const scope = currentScope();
    const context = scope?.context;
    const isLogged = (success.isOn() || start.isOn()) && isSampled(event.id);
    const opening = isLogged ? openingOf(event, context) : undefined;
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
      addError(fields, event, opening.call, wasExpected ? undefined : printing);
      addTiming(fields, event.durationMs);
    });
  }

  function addTiming(fields: Record<string, unknown>, durationMs: number): void {
    fields.durationMs = Math.round(durationMs * 1000) / 1000;
    if (durationMs >= slowMs) fields.slow = true;
  }

  const asyncScope = secretScope(settings, () => sampleRate === 1 && success.isOn());
  // A `filter` would save the events when every level is off, but costs more in the usual case,
  // where errors are on.
  return { start: logStart, return: logReturn, throw: logThrow, asyncScope };
}

/** Picks calls by a hash of their id, so a call's start and end agree with nothing stored. */
function createSampler(rate: number): (callId: number) => boolean {
  if (rate === 1) return () => true;
  const seed = Math.random() * 2 ** 32;
  return (callId) => {
    let hash = callId ^ seed;
    hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
    hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
    return ((hash ^ (hash >>> 16)) >>> 0) / 2 ** 32 < rate;
  };
}

/**
 * What is kept from a call's start to its end, which may never come. Most calls end before the
 * next one starts, and those never touch the WeakMap, which costs more than the rest of a call.
 */
class InFlight<State> {
  readonly #waiting = new WeakMap<object, State>();
  #key: object | undefined;
  #state: State | undefined;
  #hasWaiting = false;

  put(key: object, state: State): void {
    if (this.#key) {
      this.#waiting.set(this.#key, this.#state!);
      this.#hasWaiting = true;
    }
    this.#key = key;
    this.#state = state;
  }

  take(key: object): State | undefined {
    if (key !== this.#key) return this.#hasWaiting ? this.#waiting.get(key) : undefined;
    const state = this.#state;
    this.#key = this.#state = undefined;
    return state;
  }
}
