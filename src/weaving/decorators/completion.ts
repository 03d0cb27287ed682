// What `aspect()` learns from a decorated class, through its `completeOptions` method.
import { type AspectOptions, completeOptions, isAdvised } from "../../reach/mod.ts";
import {
  type CompletedOptions,
  type DeclaredAdvice,
  extendKind,
  withDeclaredAdvice,
} from "../../reach/internal.ts";
import { sharedState, type TargetKind } from "../../core/internal.ts";
import { define } from "../../core/values.ts";
import { isPrototype } from "../../support/values.ts";
import { refusal } from "../../support/options/mod.ts";
import { classOf, type Declaration, memberOf, record } from "./declarations.ts";
import { checkMethodAspects, invokerFor, leadsTo, wrappedBy, wrappedOn } from "./methods.ts";
import { settingsOf } from "./settings.ts";

type Complete = (this: object, options: AspectOptions, target: object) => AspectOptions;

const ours = /* @__PURE__ */ sharedState("decorators.completers", new WeakSet<object>());

export function declareOn(holder: object, declaration: Declaration): void {
  record(holder, declaration);
  installCompletion(holder);
}

/** A class's own `completeOptions` method still runs, first. */
export function installCompletion(holder: object): void {
  const earlier = (holder as { [completeOptions]?: Complete })[completeOptions];
  if (ours.has(earlier as object)) return;
  const complete: Complete = function (options, target) {
    return completed(this, earlier ? earlier.call(this, options, target) : options, target);
  };
  ours.add(complete);
  define(holder, completeOptions, complete);
}

/** What the caller gave wins; tags and aspects add up. */
function completed(object: object, given: AspectOptions, target: object): CompletedOptions {
  if (!target) {
    const rule = "an override of [completeOptions] must pass on its second argument";
    throw refusal("advise", rule, target);
  }
  for (const name of ["tags", "use"] as const) {
    if (!Array.isArray(given[name] ?? [])) {
      throw refusal("advise", `${name} must be an array`, given[name]);
    }
  }
  const settings = settingsOf(classOf(object), isPrototype(object) ? undefined : object, given);
  const { tags, methodTags } = settings;
  const labelled = { ...given, name: given.name ?? settings.name, tags, methodTags };
  // Here the declared aspects run further in, so only the labels are wanted. A proxy calls this
  // method on the plain instance, and so differs from it.
  if (isPrototype(object) || isAdvised(object) || target !== object) return labelled;
  return {
    ...labelled,
    bus: given.bus ?? settings.bus,
    use: given.use ?? [],
    [extendKind]: (kind) => shareAdvice(kind, target, labelled, settings),
  };
}

/** Has the advised object run the declared aspects, in one order with its other advice. */
function shareAdvice<Kind extends TargetKind>(
  kind: Kind,
  target: object,
  labels: Omit<DeclaredAdvice, "attachments">,
  settings: DeclaredAdvice,
): Kind {
  const { name } = labels;
  const decorated = classOf(target);
  for (const { key, read } of decorated.declarations) {
    if (key === undefined || read || typeof Reflect.get(target, key) === "function") continue;
    throw new TypeError(
      `Cannot advise ${name}: the decorated field ${String(key)} holds no function. ` +
        "If a subclass adds it later, put @advised() on that class too",
    );
  }
  checkMethodAspects(decorated, target, [labels, settings]);

  // Behind a plain override or another library's wrapper, a method runs its advice when it is reached.
  const hidden = [...decorated.wrapped].flatMap(([key, [method]]) => {
    const member = memberOf(target, key);
    return wrappedBy(member) || leadsTo(member, method) ? [] : key;
  });
  return withDeclaredAdvice(kind, settings, new Set(hidden), (key) => {
    const [method] = wrappedOn(target, key);
    return method && invokerFor(method, target);
  });
}
