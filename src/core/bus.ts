import { ensure } from "./ensure.ts";
import { type Hub, hubs } from "./hub.ts";
import { createListeners } from "./listeners.ts";
import { createPending } from "./pending.ts";
import { checkPayload } from "./schema.ts";
import type { Bus, BusOptions, PayloadSchema } from "./types/bus.ts";
import { isFunction } from "./values.ts";

type Type = string | symbol;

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
  ensure(isFunction(onError), "create a bus", "onError to be a function", onError);
  const schemaOf = schemas && { __proto__: null, ...schemas } as Record<Type, PayloadSchema | null>;
  for (const schema of Object.values(schemas ?? {})) {
    ensure(!schema || schema["~standard"], "create a bus", "a Standard Schema", schema);
  }
  let changes = 0;
  const { track, report, drain } = createPending(onError);
  const { all, on, off, routesOf } = createListeners((topic) => {
    changes++;
    if (topic && !/^call:|\*/.test(String(topic))) return;
    hub.version++;
    hub.subscribers = undefined;
  });
  const hub: Hub = {
    version: 0,
    entries: new Set(),
    subscribers: undefined,
    routesOf,
    report,
    track,
  };

  function emit(type: Type, payload?: unknown): void {
    const schema = schemaOf?.[type];
    if (schema && checkPayload(schema, type, payload)?.catch(() => {})) {
      throw new TypeError(`Cannot emit "${String(type)}": its schema is async, so use publish()`);
    }
    const routes = routesOf(type);
    const changesAtStart = changes;
    for (let index = 0; index < routes.length; index++) {
      const { hear, isLive } = routes[index]!;
      if (changes !== changesAtStart && !isLive()) continue;
      try {
        const result = hear(payload);
        if (result !== undefined) track(result, type);
      } catch (error) {
        report(error, type);
      }
    }
  }

  async function publish(type: Type, payload?: unknown): Promise<void> {
    const schema = schemaOf?.[type];
    const checking = schema && checkPayload(schema, type, payload);
    if (checking) await checking;
    const settled = Promise.allSettled(
      routesOf(type).map(async ({ hear, isLive }) => isLive() && track(await hear(payload), type)),
    );
    track(settled, type);
    const errors = (await settled).flatMap((outcome) =>
      "reason" in outcome ? [outcome.reason] : []
    );
    if (errors.length) {
      throw new AggregateError(errors, `${errors.length} listener(s) of "${String(type)}" failed`);
    }
  }

  const bus = { all, on, off, emit, publish, drain };
  hubs.set(bus, hub);
  return bus;
}
