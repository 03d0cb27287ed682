import { type AspectOptions, completeOptions, isAdvised } from "../core/mod.ts";
import { optionChecker } from "../options/mod.ts";
import { chainOf, isPrototype, ownValue } from "../core/internal.ts";
import { arrivalAspect } from "./arrival.ts";
import { checkSelection, sourceOf, withPointcut } from "./attached-aspects.ts";
import { type Declaration, type Key, type Plan, planOf, record } from "./declarations.ts";
import { optionsOf, settingsOf } from "./settings.ts";
import { ownStandIns, standInOf } from "./stand-in.ts";

type Complete = (this: object, options: AspectOptions, target: object) => AspectOptions;

const ours = /* @__PURE__ */ new WeakSet<object>();

export function declareOn(holder: object, each: Declaration): void {
  record(holder, each);
  installCompletion(holder);
}

/** Lets `aspect()` see the declarations. A class's own `completeOptions` method still runs, first. */
export function installCompletion(holder: object): void {
  const earlier = (holder as { [completeOptions]?: Complete })[completeOptions];
  if (ours.has(earlier as object)) return;
  const complete: Complete = function (options, target) {
    return completed(this, earlier ? earlier.call(this, options, target) : options, target);
  };
  ours.add(complete);
  Object.defineProperty(holder, completeOptions, {
    value: complete,
    writable: true,
    configurable: true,
  });
}

/** Read without running a getter. */
export function memberOf(object: object, key: Key): unknown {
  const holder = chainOf(object).find((each) => Object.hasOwn(each, key));
  return holder && ownValue(holder, key);
}

const results = /* @__PURE__ */ new WeakSet<object>();

function completed(object: object, given: AspectOptions, target: object): AspectOptions {
  // A method of the user's between two of ours has passed on what the first one made.
  if (given.use && results.has(given.use)) return given;
  const { that } = optionChecker("advise");
  that(target, "an override of [completeOptions] must pass on its second argument", target);
  for (const name of ["tags", "use"] as const) {
    that(Array.isArray(given[name] ?? []), `${name} must be an array`, given[name]);
  }
  const plan = planOf(object);
  // Here the declared aspects run further in, so only the labels are wanted. A proxy calls this
  // method on the plain instance, and so differs from it.
  const isOuter = isPrototype(object) || isAdvised(object) || target !== object;
  const instance = isPrototype(object) ? undefined : object;
  const options = optionsOf(plan, settingsOf(plan, instance), given);
  if (isOuter) return { ...options, bus: given.bus, use: given.use };
  checkFields(object, plan, options);
  checkSelection(object, options);

  const keys = [...new Set([...plan.outermost.keys(), ...ownStandIns.get(object)?.keys() ?? []])];
  // Behind an override or another library's wrapper, a stand-in runs its advice when it is reached.
  const buried = keys.filter((key) => !standInOf(memberOf(object, key)));
  const direct = keys.filter((key) => !buried.includes(key));
  const declared = options.use!.filter((each) => !given.use?.includes(sourceOf(each)));
  const use = [
    ...given.use ?? [],
    ...declared.map((each) =>
      buried.length ? withPointcut(each, [each.pointcut ?? "*", { not: buried }]) : each
    ),
    ...direct.length ? [arrivalAspect(direct)] : [],
  ];
  results.add(use);
  return { ...options, use };
}

function checkFields(object: object, plan: Plan, { name }: AspectOptions): void {
  for (const { key, read } of plan.declarations) {
    if (key === undefined || read || typeof Reflect.get(object, key) === "function") continue;
    throw new TypeError(
      `Cannot advise ${name ?? object.constructor.name}: the decorated field ${
        String(key)
      } holds ` +
        "no function. If a subclass adds it later, put @advised() on that class too",
    );
  }
}
