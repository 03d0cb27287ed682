// Advice that a user asked for either runs or is refused. This file refuses a pointcut that selects
// nothing, and self-calls.ts a guard that the object's own methods would go round.
import { sharedState } from "./copies.ts";
import type { AdvisedObject, Info, Method, Registration, Selector } from "./model.ts";
import { registrationsOn } from "./object.ts";
import { compilePointcut, isGlob, isOrdinary, partsOf } from "./pointcut.ts";
import { membersOn } from "./registry.ts";
import { checkSelfCalls } from "./self-calls.ts";
import { isKey, isString, type Key, refuse } from "./values.ts";

/** A name that no real object has. One that answers to it makes up its methods, as RPC clients do. */
export const probe = "callweaveProbe";

const maxSuggestions = 20;

/** An aspect in `use` has to select a method on just one of the objects that it is given to. */
const unmatchedInUse = /* @__PURE__ */ sharedState(
  "core.unmatchedInUse",
  new WeakMap<object, Set<unknown>>(),
);

const namesIn = (pointcut: unknown): unknown[] =>
  partsOf(pointcut).filter((part) => isKey(part) && !isGlob(part));

/** What must each select a method: the whole, and every name, so that no typo hides in a list. */
export const requiredParts = (pointcut: unknown): unknown[] => [...namesIn(pointcut), pointcut];

/** Notes what a new registration has to select, and whether self-calls may go round it. */
export function setRequirements(
  registration: Registration,
  required: boolean | undefined,
  isInUse: boolean,
): void {
  const { source, pointcut, object } = registration;
  // `interceptor`, `validate` and `transactional` carry this mark.
  if (required || source!["~guard"]) registration.selfCallsChecked = new WeakSet();
  // Advice that was added to one object has only that object to wait for.
  registration.isDue = required || !!object && !isInUse;
  const mayBeIdle = !registration.isDue && (required === false || pointcut === "*");
  if (mayBeIdle) return;

  // Advice that cannot stop a call may select nothing, but a name that no object has is a typo.
  const isWholeNeeded = registration.isDue || source!.before || source!.around;
  if (!isWholeNeeded && !isInUse) return;
  registration.unmatched = new Set(isWholeNeeded ? requiredParts(pointcut) : namesIn(pointcut));
  if (registration.isDue || !isInUse) return;
  if (!unmatchedInUse.has(source!)) unmatchedInUse.set(source!, registration.unmatched);
  registration.unmatched = unmatchedInUse.get(source!);
}

/** Checks a new object against its own advice and its bus's. */
export function checkObject(object: AdvisedObject): void {
  for (const { registrations } of [object.registry, object]) {
    for (const registration of registrations) checkRegistration(registration, [object]);
  }
}

/** Checks a registration against the objects that it has come to apply to. */
export function checkRegistration(registration: Registration, objects: AdvisedObject[]): void {
  const part = firstUnmatched(registration, objects);
  if (part !== undefined && registration.isDue) {
    refuse(
      registration.object
        ? noMatch(registration.object, part)
        : `advise the bus: no method matches "${String(part)}", which is required. ` +
          "Add it once the objects have joined, or the woven modules have loaded",
    );
  }
  for (const object of objects) checkSelfCalls(registration, object);
}

/** Throws where `method` must not run, because a guard on its object or on its bus would not. */
export function checkCall({ object, info, results }: Method, target: object = info.target): void {
  for (const registration of registrationsOn(object)) {
    checkSelfCalls(registration, object);
    const { unmatched } = registration;
    if (!unmatched?.size) continue;
    // No listing shows a constructor that a decorator advises, or every subclass of a woven class.
    const called = target === info.target && !info.isShared
      ? info
      : { ...info, target, isShared: false };
    for (const part of unmatched) {
      if (selectorOf(registration, part)(called)) unmatched.delete(part);
    }
    const objects = registration.object ? [registration.object] : membersOn(object.registry);
    const part = firstUnmatched(registration, objects);
    // `new`, whose result is never followed, is still part of setting up.
    const isConstruction = !results.followers;
    if (part === undefined || isConstruction) continue;
    const reason =
      ", so its advice would never run. If it is meant for code that comes later, say required: false";
    refuse(noMatch(object, part, reason, registration.object?.name ?? "the bus"));
  }
}

const selectorOf = ({ pointcut, select, object }: Registration, part: unknown): Selector =>
  part === pointcut ? select : compilePointcut(part, object);

/** Crosses off the parts of the pointcut that select a method of `objects`, and gives one that is left. */
function firstUnmatched(registration: Registration, objects: AdvisedObject[]): unknown {
  const { unmatched } = registration;
  if (!unmatched) return undefined;
  for (const part of unmatched) {
    if (selectsAny(objects, part, selectorOf(registration, part))) unmatched.delete(part);
  }
  return [...unmatched][0];
}

/** Whether `select`, which was compiled from `pointcut`, takes any method of these objects. */
export function selectsAny(objects: AdvisedObject[], pointcut: unknown, select: Selector): boolean {
  const parts = partsOf(pointcut);
  // A target that makes up its methods shows one only when asked for it, so a glob needs an example.
  const paths = parts.filter(isKey)
    .map((part): Key[] => isString(part) ? part.replaceAll("*", "any").split(".") : [part]);
  // No example can be made from a RegExp or a predicate, so there any made-up method will do.
  if (paths.length < parts.length) paths.push([probe]);
  // That a subclass could turn up and match is not enough, or no class's name could be misspelled.
  const isSelected = (info: Info): unknown =>
    info.method === probe || select(info.isShared ? { ...info, isShared: false } : info);

  for (const object of objects) {
    for (const method of object.kind.methods(object, paths)) {
      if (method && [method.info, ...method.aliases].some(isSelected)) return true;
    }
  }
  return false;
}

function noMatch(object: AdvisedObject, part: unknown, more = "", name = object.name): string {
  const wanted = String(part);
  const remedy = object.kind.remedy?.(object, wanted) ?? suggest(object, wanted.split(".").at(-1)!);
  return `advise ${name}: no method matches "${wanted}"${more}. ${remedy}`;
}

function suggest(object: AdvisedObject, wanted: string): string {
  const names = [...object.kind.methods(object, [])]
    .flatMap((method) => method && isOrdinary(method.info) ? method.info.method as string : []);
  if (names.length === 0) return `${object.name} has no methods`;
  // Near names have at most two letters that the other lacks.
  const letters = (text: string): number => new Set(text.toLowerCase()).size;
  const near = names.filter((name) =>
    2 * letters(name + wanted) - letters(name) - letters(wanted) <= 2
  );
  const suggested = [...new Set(near.length > 0 ? near : names)].slice(0, maxSuggestions);
  return `Did you mean "${suggested.join('" or "')}"?`;
}
