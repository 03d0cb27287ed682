import { causes, createAttempt } from "./attempt.ts";
import { refuse } from "./ensure.ts";
import { type Hub, hubs } from "./hub.ts";
import { createListeners } from "./listeners.ts";
import { checkPayload } from "./schema.ts";
import type { Bus, BusOptions, PayloadSchema } from "./types/bus.ts";
import type { Callable, Key } from "./values.ts";

/**
 * Makes a typed event bus, on which one failing listener never stops the others.
 *
 * @example
 * ```ts
 * import { createBus } from "callweave";
 *
 * const bus = createBus<{ "user.registered": { email: string } }>();
 * bus.on("user.registered", ({ email }) => console.log(`Welcome, ${email}`));
 * bus.emit("user.registered", { email: "user@example.com" });
 * ```
 */
export function createBus<Events extends object = Record<string | symbol, unknown>>(
  options?: BusOptions<NoInfer<Events>>,
): Bus<Events>;
export function createBus(
  { onError = (error, source) => console.error(error, source), schemas }: BusOptions = {},
): unknown {
  const schemaOf = { __proto__: null, ...schemas } as unknown as Record<Key, PayloadSchema>;
  const pending = new Set();
  const attempt = createAttempt(onError as Callable, pending);
  const hub = { version: 0, entries: new Set(), attempt } as Hub;
  const [all, on, off, routesOf] = createListeners(hub);
  hub.routesOf = routesOf;

  const bus = {
    all,
    on,
    off,

    emit(type: Key, payload?: unknown): void {
      if (schemas && checkPayload(schemaOf[type], type, payload)?.catch(() => {})) {
        refuse(`emit "${String(type)}": an async schema needs publish`);
      }
      for (const { hear } of routesOf(type)) attempt(hear, payload, type, causes);
    },

    async publish(type: Key, payload?: unknown): Promise<void> {
      // `drain` waits for a publish too, but its failures are the publisher's.
      const track = (work: unknown): unknown => attempt(() => work, payload, type, causes);
      const checking = checkPayload(schemaOf[type], type, payload);
      if (checking) {
        track(checking.catch(() => {}));
        await checking;
      }
      const errors: unknown[] = [];
      await track(Promise.all(
        routesOf(type).map(async ({ hear }) => {
          try {
            track(await hear(payload));
          } catch (error) {
            errors.push(error);
          }
        }),
      ));
      if (errors.length) throw new AggregateError(errors, `Listeners of "${String(type)}" failed`);
    },

    async drain(): Promise<void> {
      while (pending.size) await Promise.all(pending);
    },
  };
  hubs.set(bus, hub);
  return bus;
}
