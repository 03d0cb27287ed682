// Advice that a class declares for its own methods. It runs among the other advice of an advised
// object, or alone where the object is not advised. Decorators are built on this.
import {
  type Advised,
  type Applier,
  createAdvised,
  isInPlace,
  records,
  scopesOf,
} from "./advised.ts";
import { hubOf } from "./aspect.ts";
import { applyFunction, callByDetour, callOf, createMethod, currentPlan } from "./method.ts";
import { alwaysPromising } from "./plan.ts";
import type { Verdict } from "./pointcut.ts";
import { type Callable, chainOf, isAsyncFunction, type Key } from "./values.ts";
import { Registration, requestFor } from "./registration.ts";
import type { Step } from "./step.ts";
import type { Aspect, AspectOptions, MethodInfo, Pointcut } from "./types/aspect.ts";

/** An aspect, with the pointcut that applies in place of its own. */
export interface Attachment {
  readonly aspect: Aspect;
  readonly pointcut: Pointcut;
}

export interface DeclaredAdvice extends Pick<AspectOptions, "tags" | "methodTags" | "bus"> {
  readonly name: string;
  /** Outermost first. */
  readonly attachments: readonly Attachment[];
}

/** Calls one function inside its advice. */
export type AdvisedCall = (self: unknown, args: unknown[]) => unknown;

/** Selects methods of one object only, even with `deep`, and none that the aspect is on already. */
class DeclaredRegistration extends Registration {
  readonly #object: Advised;
  readonly #className: string;
  readonly #appliesTo: (key: Key) => boolean;

  constructor(
    { aspect, pointcut }: Attachment,
    object: Advised,
    className: string,
    appliesTo: (key: Key) => boolean,
  ) {
    super({ ...requestFor(aspect), pointcut });
    this.#object = object;
    this.#className = className;
    this.#appliesTo = appliesTo;
  }

  /** The class checks this, since it also knows the methods that are left out here. */
  override get isRequired(): boolean {
    return false;
  }

  override select(info: MethodInfo): Verdict {
    if (info.target !== this.#object.target) return false;
    const name = this.#className;
    // Giving an object another name must not take it away from the guards of its class.
    const verdict = super.select(info) || info.name !== name && super.select({ ...info, name });
    return verdict && this.#appliesTo(info.method) && !this.#repeats(info) && verdict;
  }

  #repeats(info: MethodInfo): boolean {
    const [_hub, ...objects] = scopesOf(this.#object);
    const all = objects.flatMap(({ registrations }) => [...registrations]);
    return all.slice(0, all.indexOf(this))
      .some((earlier) => earlier.source === this.source && earlier.select(info));
  }
}

function register(
  object: Advised,
  declared: DeclaredAdvice,
  appliesTo: (key: Key) => boolean,
): void {
  for (const attachment of declared.attachments) {
    object.registrations.add(
      new DeclaredRegistration(attachment, object, declared.name, appliesTo),
    );
  }
}

/**
 * Has `object` run the declared advice, except under the keys that are `leftOut`. Its functions
 * would run that advice again, so they are called in the way that `applierOf` gives.
 */
export function addDeclaredAdvice(
  object: Advised,
  declared: DeclaredAdvice,
  leftOut: ReadonlySet<Key>,
  applierOf: (key: Key) => Applier | undefined,
): void {
  // The bus of the class would miss the calls.
  if (declared.bus && hubOf(declared.bus) !== object.hub) return;
  const wouldPatchGetter = (key: Key): boolean =>
    isInPlace(object) && hasGetter(object.target, key);
  register(object, declared, (key) => !leftOut.has(key) && !wouldPatchGetter(key));
  object.applierOf = (key) => leftOut.has(key) ? undefined : applierOf(key);
}

function hasGetter(object: object, key: Key): boolean {
  const holder = chainOf(object).find((each) => Object.hasOwn(each, key));
  return !!holder && !!Reflect.getOwnPropertyDescriptor(holder, key)!.get;
}

/** Puts the declared advice around `fn`, which pointcuts see as the method `key` of `target`. */
export function adviseAlone(
  target: object,
  key: Key,
  fn: Callable,
  declared: DeclaredAdvice,
  apply: Applier = applyFunction,
): AdvisedCall {
  const object = createAdvised(target, declared.name, hubOf(declared.bus), declared);
  register(object, declared, () => true);
  const invoke: Step = (call) => apply(fn, call.target, call.args);
  const method = createMethod(
    object,
    key,
    fn,
    isAsyncFunction(fn) ? alwaysPromising(invoke) : invoke,
  );
  return (self, args) => currentPlan(method)(callOf(method, self ?? target, args));
}

/** Puts around `fn` all that applies to `key`, if `target` runs its declared advice in place. */
export function adviseLike(target: object, key: Key, fn: Callable): AdvisedCall | undefined {
  const object = records.get(target);
  const method = object?.applierOf?.(key) && object.methods.get(key);
  return method && ((self, args) => callByDetour(method, self, args, { fn, self }));
}
