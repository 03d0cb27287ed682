import type { Bus, Known, PayloadOf, Topics } from "../core/types/bus.ts";

/** The options of {@link nextEvent}. */
export interface NextEventOptions<Payload = unknown> {
  /** Passes over the events for which this is false. */
  filter?: (payload: Payload) => boolean;
  /** Gives up, with the signal's reason. `AbortSignal.timeout(ms)` sets a time limit. */
  signal?: AbortSignal;
}

/** Listens for payloads alone, until the returned function is called or `onFailure` has been. */
export function listenForPayloads(
  bus: unknown,
  type: unknown,
  { filter, signal }: NextEventOptions<never>,
  onPayload: (payload: unknown) => void,
  onFailure: (error: unknown) => void,
): () => void {
  const undo = (bus as Bus).on(type as string, (...heard: unknown[]) => {
    const payload = heard[type === "*" ? 1 : 0];
    try {
      if (!filter || filter(payload as never)) onPayload(payload);
    } catch (error) {
      fail(error);
    }
  });
  const abort = (): void => fail(signal!.reason);
  function stop(): void {
    undo();
    signal?.removeEventListener("abort", abort);
  }
  function fail(error: unknown): void {
    stop();
    onFailure(error);
  }
  if (signal?.aborted) abort();
  else signal?.addEventListener("abort", abort);
  return stop;
}

/**
 * A promise for the payload of the next event on a topic.
 *
 * @example
 * ```ts
 * import { createBus, nextEvent } from "callweave";
 *
 * const bus = createBus<{ ready: { port: number } }>();
 * setTimeout(() => bus.emit("ready", { port: 8000 }));
 * const { port } = await nextEvent(bus, "ready");
 * ```
 */
export function nextEvent<Events extends object, const T extends Topics<Events>>(
  bus: Bus<Events>,
  type: T & Known<Events, T>,
  options: NoInfer<NextEventOptions<PayloadOf<Events, T>>> = {},
): Promise<PayloadOf<Events, T>> {
  return new Promise((resolve, reject) => {
    const stop = listenForPayloads(bus, type, options, (payload) => {
      stop();
      resolve(payload as PayloadOf<Events, T>);
    }, reject);
  });
}
