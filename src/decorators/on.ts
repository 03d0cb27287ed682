import type { CallEvents, ListenOptions } from "../core/mod.ts";
import { optionChecker } from "../options/mod.ts";
import { siteOf } from "./site.ts";
import type { OnField, OnMethod } from "./types.ts";

/** {@link on} for one bus's events: `const onShop: On<ShopEvents> = on` checks names and payloads. */
export interface On<Events> {
  /** On an event's name, the method has to take its payload. */
  <Type extends keyof (Events & CallEvents) & (string | symbol)>(
    type: Type,
    options?: ListenOptions<[payload: (Events & CallEvents)[Type]]>,
  ):
    & OnMethod<(payload: (Events & CallEvents)[Type]) => unknown>
    & OnField<(payload: (Events & CallEvents)[Type]) => unknown>;
  /** On a glob, it may take anything. */
  (type: `${string}*${string}`, options?: ListenOptions<never[]>): OnMethod & OnField;
}

/**
 * Marks a method as a listener, with the arguments and options of `bus.on`. It starts to listen with
 * `subscribe`, or at construction where the class is `@advised({ bus })`.
 *
 * @example
 * ```ts
 * import { createBus } from "callweave";
 * import { advised, on } from "callweave/decorators";
 *
 * const bus = createBus<{ "user.registered": { email: string } }>();
 *
 * @advised({ bus })
 * class Greeter {
 *   @on("user.registered")
 *   welcome({ email }: { email: string }) {
 *     console.log(`Welcome, ${email}`);
 *   }
 * }
 * new Greeter();
 * bus.emit("user.registered", { email: "user@example.com" }); // Welcome, user@example.com
 * ```
 */
export function on(
  type: string | symbol,
  options: ListenOptions<never[]> = {},
): OnMethod & OnField {
  const check = optionChecker("use @on(...)");
  const isType = typeof type === "symbol" || typeof type === "string" && type;
  check.that(isType, "the event must be a name, a glob or a symbol", type);
  check.keys("options", options, ["once", "filter", "order", "signal"]);
  check.callback("filter", options.filter);
  const { order = 0 } = options;
  check.that(typeof order === "number" && !Number.isNaN(order), "order must be a number", order);
  return (...args: unknown[]): unknown => {
    const site = siteOf("on", args);
    if (site.kind === "class") return site.refuse("it goes on a method");
    return site.declare({ event: { type, options }, read: site.read });
  };
}
