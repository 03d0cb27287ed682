import { busWith } from "../core/bus.ts";
import type { Bus, BusOptions } from "../core/mod.ts";
import { perRequest } from "../support/requests.ts";

/**
 * Creates a typed event bus. A failing listener never stops the others.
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
): Bus<Events> {
  // On Cloudflare Workers, `drain` must not wait for the listeners of a request that has ended.
  const pending = perRequest(() => new Set<Promise<unknown>>(), ({ size }) => size === 0);
  return busWith(pending, options as BusOptions) as Bus<Events>;
}
