// `@use` and `@advised`.
import * as v from "valibot";
import type { AnyBus, Aspect } from "../../core/mod.ts";
import { ADVICE_KINDS } from "../../reach/internal.ts";
import { partsOf } from "../../core/internal.ts";
import { check, once, optionsOf, refusal, satisfying } from "../../support/options/mod.ts";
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
 * Attaches aspects to a method, or to the instance methods of a class that their pointcuts select.
 * They run on self-calls too, and without `aspect()`. The upper decorator is further out.
 *
 * @remarks Lower `order` is further out. On a tie, from the outside in: advice on the bus, the
 * option `use` of `aspect`, the class's aspects, the method's, and advice that is added later. A
 * subclass's aspects are outside its base's, and one that is named twice for a method runs once. On
 * a method, the aspect's own pointcut still counts, and the first use throws if that selects
 * nothing there.
 *
 * It goes on static and `#private` methods too, but on no field or accessor. On a class it covers
 * inherited methods, functions in fields, and what subclasses add, but no static method. It advises
 * `new` only where the pointcut names `"constructor"`: around `super(...)` for a subclass, or
 * around `new` if that has `@use` or `@advised` itself.
 *
 * An override keeps the aspects of the base's method if it has `@use` too, or if a class in the
 * chain has `@use` or `@advised`. Otherwise they run when it calls `super`. `super.save()` in
 * another method runs them too.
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
  /** As for `aspect`. Default: the class name. */
  readonly name?: string;
  /** Labels on the class, for pointcuts. */
  readonly tags?: readonly string[];
  /** The bus to join, on which the `@on` methods also listen. */
  readonly bus?: AnyBus;
  /** The aspects to apply, as for `aspect`. */
  readonly use?: readonly Aspect[];
}

/**
 * Advises each instance of a class in place when its constructor ends, self-calls included. Pass a
 * function if the options depend on the instance. An instance that freezes itself is refused.
 *
 * @remarks The function is called once, after the constructor, so its options do not apply to `new`
 * or to the constructor's own calls. The class is replaced by a proxy with the same prototype,
 * static members and reflected metadata. Give a frozen instance to `aspect`, which also uses the
 * name, tags and aspects of a decorated class.
 *
 * In a `forwardRef` cycle, Nest creates the object without its constructor. Its aspects run, but it
 * takes `before` or `onCall` only with the Nest module.
 *
 * On an instance that is advised already, `aspect` adds an outer layer, and the class's aspects
 * still run once. Each layer reports to its own bus, so a bus that two layers share hears each call
 * twice.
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
