import type { AnyBus, Aspect } from "../core/mod.ts";
import { optionChecker } from "../options/mod.ts";
import { checkAspects, checkBus, checkName, checkTags } from "./checks.ts";
import { isClass } from "./declarations.ts";
import { label } from "./labels.ts";
import { siteOf } from "./site.ts";
import type { OnClass } from "./types.ts";
import { coverClass } from "./whole-class.ts";

/** The options of {@link advised}. */
export interface AdvisedOptions {
  /** The default is the class name. It may be dotted: `"shop.orders.OrderService"`. */
  readonly name?: string;
  /** Labels on the class, which pointcuts can select. */
  readonly tags?: readonly string[];
  /** Where call events go, and where the class's `@on` methods listen. */
  readonly bus?: AnyBus;
  /** Aspects for every method that their pointcuts select. */
  readonly use?: readonly Aspect[];
}

/**
 * Advises each instance of a class in place, as its constructor ends. It then takes `before`,
 * `onCall` and the rest, and its self-calls are advised. Give a function where the options depend on
 * the instance, such as on what was injected into it.
 *
 * @example
 * ```ts
 * import { createBus, onCall } from "callweave";
 * import { advised } from "callweave/decorators";
 *
 * const bus = createBus();
 * onCall(bus, "*", { return: ({ name, method }) => console.log(name, method) });
 *
 * @advised({ name: "shop.Orders", bus })
 * class Orders {
 *   place() {}
 * }
 * new Orders().place(); // shop.Orders place
 * ```
 */
export function advised<Instance = unknown>(
  options: AdvisedOptions | ((instance: Instance) => AdvisedOptions) = {},
): OnClass<Instance> {
  if (typeof options === "function" && isClass(options)) {
    throw new TypeError(
      `Cannot put @advised on ${options.name}: write @advised(), with parentheses`,
    );
  }
  if (typeof options !== "function") checked(options);
  return (...args: unknown[]): unknown => {
    const site = siteOf("advised", args);
    if (site.kind !== "class") return site.refuse("it goes on a class");
    if (typeof options === "function") {
      const configure = (instance: object) => checked(options(instance as Instance));
      const home = site.value.prototype;
      return coverClass(site.value, { advisesInstances: true, configure, home });
    }
    label(site, options);
    return coverClass(site.value, { advisesInstances: true, bus: options.bus, use: options.use });
  };
}

function checked(options: AdvisedOptions): AdvisedOptions {
  const check = optionChecker("use @advised(...)");
  check.keys("the options", options, ["name", "tags", "bus", "use"]);
  if (options.name !== undefined) checkName(check, options.name);
  checkTags(check, options.tags ?? []);
  checkAspects(check, options.use ?? []);
  // A bus that is not injected or imported yet would silently become a private one.
  if ("bus" in options) checkBus(check, options.bus);
  return options;
}
