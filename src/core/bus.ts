// The bus: it sends events to the listeners that listeners.ts keeps.
import { createListeners } from "./listeners.ts";
import type { Tell } from "./model.ts";
import { createRegistry, outdateBus, type Pending, registries, running } from "./registry.ts";
import type { Bus, BusOptions, PayloadSchema } from "./types/bus.ts";
import {
  type Callable,
  define,
  ensureKnown,
  isPromiseLike,
  type Key,
  type Members,
  refuse,
} from "./values.ts";

/**
 * Creates a typed event bus. A failing listener never stops the others.
 *
 * @example
 * ```ts
 * import { createBus } from "callweave/core";
 *
 * const bus = createBus<{ "user.registered": { email: string } }>();
 * bus.on("user.registered", ({ email }) => console.log(`Welcome, ${email}`));
 * bus.emit("user.registered", { email: "user@example.com" });
 * ```
 */
export function createBus<Events extends object = Record<string | symbol, unknown>>(
  options?: BusOptions<NoInfer<Events>>,
): Bus<Events> {
  const unfinished = new Set<Promise<unknown>>();
  return busWith(() => unfinished, options as BusOptions) as Bus<Events>;
}

export function busWith(pending: Pending, options: BusOptions = {}): unknown {
  ensureKnown(options, ["onError", "schemas"]);
  const schemas = options.schemas &&
    { __proto__: null, ...options.schemas } as unknown as Record<Key, PayloadSchema>;
  const listeners = createListeners(() => outdateBus(registry));
  const { all, on, off, hasPatterns, listenersOf, lend } = listeners;
  const registry = createRegistry(listenersOf, pending, options.onError as Callable | undefined);
  const { run, report, track } = registry;

  const send = (type: Key, payload: unknown, tell: Tell): unknown[] =>
    listenersOf(type).map(registry.observer?.onEvent(tell, type, payload) ?? tell);

  // Its own function, or every `emit` would allocate what this closure holds.
  function runListeners(type: Key, payload: unknown): void {
    send(type, payload, ({ hear }) => void run(hear, payload, type, running.cause));
  }

  function emit(type: Key, payload?: unknown): void {
    const checking = schemas && checkPayload(schemas[type], type, payload);
    if (checking) {
      checking.catch(ignore);
      refuse(`emit "${String(type)}": an async schema needs publish`);
    }
    if (hasPatterns() || registry.observer) return runListeners(type, payload);
    // The usual case does the same straight from mitt's list, which is several times faster.
    const list = all.get(type);
    const { removals } = listeners;
    for (let index = 0, length = list === undefined ? 0 : list.length; index < length; index++) {
      const listener = list![index]!;
      if (listeners.removals !== removals && !all.get(type)?.includes(listener)) continue;
      try {
        const result = listener(payload);
        if (result !== undefined) track(result, type, running.cause);
      } catch (error) {
        report(error, type, running.cause);
      }
    }
  }

  // `drain` waits for a publish too, but its failures are the publisher's.
  async function publish(type: Key, payload?: unknown): Promise<void> {
    const checking = checkPayload(schemas?.[type], type, payload);
    if (checking) {
      track(checking.catch(ignore), type, running.cause);
      await checking;
    }
    const errors: unknown[] = [];
    const deliveries = Promise.all(
      send(type, payload, async ({ hear }) => {
        try {
          track(await hear(payload), type, running.cause);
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

  async function drain(): Promise<void> {
    while (pending().size > 0) await Promise.all(pending());
  }

  // An object literal with a getter would be slow to read from.
  const bus = Object.defineProperty({ on, off, emit, publish, drain }, "all", {
    get: lend,
    enumerable: true,
    configurable: true,
  });
  // A worker checks a stored payload against the schema as it is then.
  define(bus, "~schemas", schemas);
  registries.set(bus, registry);
  return bus;
}

const ignore = (): void => {};

/** Throws where `payload` is bad. An async schema gives a promise that rejects instead. */
function checkPayload(
  schema: PayloadSchema | undefined,
  type: Key,
  payload: unknown,
): Promise<void> | undefined {
  function conclude(outcome: unknown): Promise<void> | undefined {
    if (isPromiseLike(outcome)) return Promise.resolve(outcome).then(conclude);
    const { issues } = outcome as { issues?: { message: string; path?: unknown[] }[] };
    const problems = issues?.map(({ message, path = [] }) => {
      const place = path.map((step) => (step as Members).key ?? step).join(".");
      // Stock messages end by quoting the value, which may be a secret.
      return ` ${place}: ${message.split(/(:|,| but) received/i)[0]}`;
    });
    if (problems) refuse(`emit "${String(type)}":${problems}`);
  }
  return schema && conclude(schema["~standard"].validate(payload));
}

/** What {@link inBackground} returns. */
export interface Background {
  /** The work, under a key that no ordinary result has. */
  readonly "~background": PromiseLike<unknown>;
}

/**
 * Return this from a listener to let `work` finish later: `drain` waits for it and `onError` gets
 * its failure, but `publish` does not wait.
 *
 * @example
 * ```ts
 * import { createBus, inBackground } from "callweave";
 *
 * const bus = createBus<{ saved: string }>();
 * bus.on("saved", () => inBackground(new Promise((done) => setTimeout(done, 10))));
 * await bus.publish("saved", "report.pdf"); // at once
 * await bus.drain(); // once the work is done
 * ```
 */
export function inBackground(work: PromiseLike<unknown>): Background {
  return { "~background": work };
}
