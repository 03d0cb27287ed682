import type { Bus } from "../core/mod.ts";
import type { DurableListenerOptions } from "./options.ts";
import { currentOrigin } from "./origin.ts";
import type { Outbox } from "./outbox.ts";

/** The two ends of a durable listener. */
export interface Subscription {
  /** Starts to store its events, and returns the undo. */
  listen(outbox: Outbox): () => void;
  /** Calls the user's function with a stored event. */
  hear(type: string, payload: unknown): unknown;
}

export const isCallType = (type: unknown): boolean =>
  type === "call:start" || type === "call:return" || type === "call:throw";

export function notHeard(name: string, type: string): never {
  const message = `Cannot deliver ${JSON.stringify(type)}: "${name}" no longer listens to it`;
  throw Object.assign(new Error(message), { permanent: true });
}

export function eventSubscription(
  bus: Bus,
  topic: string,
  listener: (...args: unknown[]) => unknown,
  { name, filter, order }: DurableListenerOptions<unknown[]>,
): Subscription {
  const isGlob = topic.includes("*");
  return {
    listen: (outbox) =>
      bus.on(topic, (...args: unknown[]) => {
        const [type, payload] = topic === "*" ? args : [isGlob ? args[1] : topic, args[0]];
        if (isCallType(type) || !outbox.wants(filter, args)) return;
        return outbox.store({
          type: type as string,
          time: Date.now(),
          payload,
          ...currentOrigin(),
        });
      }, { order }),

    hear(type, payload): unknown {
      if (isCallType(type) || (!isGlob && type !== topic)) notHeard(name, type);
      if (topic === "*") return listener(type, payload);
      return isGlob ? listener(payload, type) : listener(payload);
    },
  };
}
