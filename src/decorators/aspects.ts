// `@use` and `@advised`.
import * as v from "valibot";
import type { AnyBus, Aspect } from "../core/mod.ts";
import { ADVICE_KINDS, partsOf } from "../core/internal.ts";
import { check, once, optionsOf, refusal, satisfying } from "../options/mod.ts";
import { decorateClass } from "./classes.ts";
import { isMethod, numbered, record } from "./declarations.ts";
import { label, nameSchema, tagsSchema } from "./labels.ts";
import { checkBus } from "./listeners.ts";
import { wrap, wrappedBy } from "./methods.ts";
import { type OnClass, type OnMethod, siteOf } from "./site.ts";

export function isAspect(aspect: Aspect | undefined): boolean {
  const advice = ADVICE_KINDS.map((kind) => aspect?.[kind]).filter(Boolean);
  return advice.length > 0 && advice.every((each) => typeof each === "function");
}

const aspectsSchema = (): v.GenericSchema =>
  v.array(
    satisfying(isAspect, `an aspect must have a function for one of ${ADVICE_KINDS.join(", ")}`),
  );

/**
 * Attaches aspects to a method, or to every instance method of a class that their pointcuts select.
 * They run whether or not the object is advised, on self-calls too. The upper one is further out.
 *
 * @example
 * ```ts
 * import { use } from "callweave/decorators";
 *
 * class Prices {
 *   @use({ afterReturning: ({ method }, result) => console.log(method, result) })
 *   total(net: number) {
 *     return net * 1.2;
 *   }
 * }
 * new Prices().total(100); // total 120
 * ```
 */
export function use(...aspects: [Aspect, ...Aspect[]]): OnClass & OnMethod {
  const action = "use @use(...)";
  if (!aspects.length) throw refusal(action, "it takes one aspect or more", undefined);
  check(action, aspectsSchema(), aspects);
  return (...args: unknown[]): unknown => {
    const site = siteOf("use", args);
    if (site.kind === "class") return decorateClass(site.value, { use: aspects });
    const { key, value } = site;
    if (!value) return site.refuse("it is a field. Make it a method, or put @use on the class");
    const wrapped = wrappedBy(value) ?? wrap(key, value);
    // No class shows a `#private` method, so it alone holds what is declared for it.
    if (site.read) record(value, numbered({ key, use: aspects, wrapped }));
    else site.declare({ use: aspects, wrapped });
    return site.replace(wrapped.wrapper);
  };
}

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
  if (typeof options !== "function") checkOptions(options);
  else if (!isMethod(options as unknown)) {
    throw new TypeError(
      `Cannot put @advised on ${options.name}: write @advised(), with parentheses`,
    );
  }
  return (...args: unknown[]): unknown => {
    const site = siteOf("advised", args);
    if (site.kind !== "class") return site.refuse("it goes on a class");
    if (typeof options !== "function") {
      label(site, options);
      const { bus, use } = options;
      return decorateClass(site.value, { advisesInstances: true, bus, use });
    }
    const configure = (instance: object): AdvisedOptions => {
      const settings = options(instance as Instance);
      checkOptions(settings);
      if (settings.use?.some(({ pointcut }) => partsOf(pointcut).some(namesConstructor))) {
        site.refuse("its function runs after the constructor. Advise new with @use on the class");
      }
      return settings;
    };
    return decorateClass(site.value, { advisesInstances: true, configure });
  };
}

const namesConstructor = (part: unknown): boolean =>
  typeof part === "string" && part.split(".").at(-1) === "constructor";

const advisedOptions = /* @__PURE__ */ once(() =>
  optionsOf({
    name: v.optional(nameSchema()),
    tags: v.nullish(tagsSchema()),
    bus: v.unknown(),
    use: v.nullish(aspectsSchema()),
  })
);

function checkOptions(options: AdvisedOptions): void {
  const action = "use @advised(...)";
  check(action, advisedOptions(), options, { name: "the options" });
  // A bus that is not injected or imported yet would silently become a private one.
  if ("bus" in options) checkBus(action, options.bus);
}
