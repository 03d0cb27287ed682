import { listenForPayloads, type NextEventOptions } from "./next-event.ts";
import type { Bus, Known, PayloadOf, Topics } from "../core/types/bus.ts";

/** The options of {@link iterateEvents}. */
export interface IterateEventsOptions<Payload = unknown> extends NextEventOptions<Payload> {
  /** How many events may wait unread. Default: 1,000. */
  maxBuffered?: number;
}

/**
 * Returns a topic's future payloads, for `for await`. Leaving the loop stops listening. After an
 * overflow or abort, the loop gets the buffered payloads and then throws.
 *
 * @example
 * ```ts
 * import { createBus, iterateEvents } from "callweave";
 *
 * const bus = createBus<{ tick: number }>();
 * const ticks = iterateEvents(bus, "tick");
 * for (const tick of [1, 2, 3]) bus.emit("tick", tick);
 * for await (const tick of ticks) if (tick === 3) break;
 * ```
 */
export function iterateEvents<Events extends object, const T extends Topics<Events>>(
  bus: Bus<Events>,
  type: T & Known<Events, T>,
  options: NoInfer<IterateEventsOptions<PayloadOf<Events, T>>> = {},
): AsyncIterableIterator<PayloadOf<Events, T>> {
  type Step = IteratorResult<PayloadOf<Events, T>>;
  const { maxBuffered = 1000 } = options;
  const action = `Cannot iterate over "${String(type)}"`;
  if (!Number.isSafeInteger(maxBuffered) || maxBuffered < 1) {
    throw new RangeError(
      `${action}: maxBuffered must be a whole number from 1, got ${maxBuffered}`,
    );
  }
  const buffered: Step[] = [];
  const readers: ((step: Step | Promise<Step>) => void)[] = [];
  let isOpen = true;
  let failure: { error: unknown } | undefined;

  /** Fails once, and is done from then on. */
  async function end(): Promise<Step> {
    const unreported = failure;
    failure = undefined;
    if (unreported) throw unreported.error;
    return { done: true, value: undefined };
  }

  function close(cause?: { error: unknown }): void {
    isOpen = false;
    failure = cause;
    for (const reader of readers.splice(0)) reader(end());
  }

  const stop = listenForPayloads(bus, type, options, (value) => {
    const step = { done: false, value } as Step;
    if (readers.length) readers.shift()!(step);
    else if (buffered.length < maxBuffered) buffered.push(step);
    else throw new RangeError(`${action}: more than ${maxBuffered} events wait (maxBuffered)`);
  }, (error) => close({ error }));

  return {
    [Symbol.asyncIterator](): AsyncIterableIterator<PayloadOf<Events, T>> {
      return this;
    },
    async next(): Promise<Step> {
      return buffered.shift() ?? (isOpen ? new Promise<Step>((read) => readers.push(read)) : end());
    },
    return(): Promise<Step> {
      stop();
      buffered.length = 0;
      close();
      return end();
    },
  };
}
