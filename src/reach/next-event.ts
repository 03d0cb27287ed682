import type { Bus, Known, PayloadOf, Topics } from "../core/types/bus.ts";

/** The options of {@link nextEvent}. */
export interface NextEventOptions<Payload = unknown> {
  /** Skips payloads for which it returns `false`. */
  filter?: (payload: Payload) => boolean;
  /** Rejects with the signal's reason on abort. */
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
 * Resolves with the payload of a topic's next event.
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
