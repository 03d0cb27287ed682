import { createSupervisor, deliver, running, type Subscription } from "./delivery.ts";
import { matchesGlob } from "./glob.ts";
import { callTypes, createHub, hubs, noteBusChange } from "./hub.ts";
import { createListeners } from "./listeners.ts";
import { refuse } from "./refuse.ts";
import { checkPayload } from "./schema.ts";
import { createTopics } from "./topics.ts";
import type { Bus, BusOptions, PayloadSchema } from "./types/bus.ts";
import { type Callable, isString, type Key } from "./values.ts";

const hearsCalls = (topic: Key): boolean =>
  isString(topic) && callTypes.some((type) => matchesGlob(topic, type));

const ignore = (): void => {};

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
export function createBus({ onError, schemas }: BusOptions = {}): unknown {
  const schemaOf = { __proto__: null, ...schemas } as unknown as Record<Key, PayloadSchema>;
  const supervisor = createSupervisor(onError as Callable | undefined);
  const { report, track, drain } = supervisor;
  const topics = createTopics((topic) => {
    if (hearsCalls(topic)) noteBusChange(hub);
  });
  const { all, on, off, catchUp } = createListeners(topics);

  function audienceOf(type: Key): Subscription[] {
    catchUp();
    return topics.audiences[type] ?? topics.audienceOf(type);
  }

  function emit(type: Key, payload?: unknown): void {
    const checking = schemas && checkPayload(schemaOf[type], type, payload);
    if (checking) {
      checking.catch(ignore);
      refuse(`emit "${String(type)}": an async schema needs publish`);
    }
    const audience = topics.audiences[type] ?? audienceOf(type);
    for (let index = 0; index < audience.length; index++) {
      const subscription = audience[index]!;
      const { listener } = subscription;
      try {
        // With a call of its own here, Bun inlines the listeners of a name.
        const result = subscription.receives === "payload" && listener !== undefined
          ? listener(payload)
          : deliver(subscription, type, payload);
        if (result !== undefined) track(result, type, running.cause);
      } catch (error) {
        report(error, type, running.cause);
      }
    }
  }

  // `drain` waits for a publish too, but its failures are the publisher's.
  async function publish(type: Key, payload?: unknown): Promise<void> {
    const checking = checkPayload(schemaOf[type], type, payload);
    if (checking) {
      track(checking.catch(ignore), type, running.cause);
      await checking;
    }
    const errors: unknown[] = [];
    const deliveries = Promise.all(
      audienceOf(type).map(async (subscription) => {
        try {
          track(await deliver(subscription, type, payload), type, running.cause);
        } catch (error) {
          errors.push(error);
        }
      }),
    );
    track(deliveries, type, running.cause);
    await deliveries;
    if (errors.length > 0) {
      throw new AggregateError(errors, `Listeners of "${String(type)}" failed`);
    }
  }

  const bus = { all, on, off, emit, publish, drain };
  const hub = createHub(supervisor, audienceOf);
  hubs.set(bus, hub);
  return bus;
}
