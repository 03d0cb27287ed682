// The kind of target for a class that declares advice for its own methods, as decorators do. That
// advice runs among the other advice of an advised object, or alone where the object is not advised.
import { checkRegistration } from "../core/guards.ts";
import { callOf, createMethod, currentChain } from "../core/method.ts";
import type { Aspect, AspectOptions, MethodInfo, Pointcut } from "../core/mod.ts";
import type { AdvisedObject, Info, Registration, Step, TargetKind } from "../core/model.ts";
import { createObject, records } from "../core/object.ts";
import { adviceFrom } from "../core/registration.ts";
import { registryOf } from "../core/registry.ts";
import { type Callable, chainOf, type Key, ownValue } from "../core/values.ts";
import { addOwnCalls } from "./functions.ts";
import { callVia, constructorResults } from "./invocation.ts";
import { proxyKind } from "./proxy.ts";

/** An aspect, with the pointcut that applies in place of its own. */
export interface Attachment {
  readonly aspect: Aspect;
  readonly pointcut: Pointcut;
  /** It is from a `use` list that other classes may share, so one of them has to have its methods. */
  readonly isInUse?: boolean;
}

export interface DeclaredAdvice extends Pick<AspectOptions, "tags" | "methodTags" | "bus"> {
  readonly name: string;
  /** Outermost first. */
  readonly attachments: readonly Attachment[];
}

/** Calls one function inside its advice. */
export type AdvisedCall = (self: unknown, args: unknown[]) => unknown;

/** Calls `fn`, the function that a key holds now, so that it does not run the declared advice again. */
export type Invoker = (fn: Callable, self: unknown, args: unknown[]) => unknown;

interface DeclaredKind extends TargetKind {
  /** Whether the object's own chain runs the advice that is declared for this key. */
  runsDeclared?(key: Key): boolean;
}

/**
 * `kind`, for an object that runs the declared advice in one order with its other advice. Under the
 * keys that are `leftOut`, the class's own wrappers run it.
 */
export function withDeclaredAdvice<Kind extends TargetKind>(
  kind: Kind,
  declared: DeclaredAdvice,
  leftOut: ReadonlySet<Key>,
  invokerOf: (key: Key) => Invoker | undefined,
): Kind {
  // On another bus than the class's, the class's bus would miss the calls.
  const isOnItsBus = ({ registry }: AdvisedObject): boolean =>
    !declared.bus || registryOf(declared.bus) === registry;
  let isTakenOver = false;
  const invokerFor = (key: Key) => isTakenOver && !leftOut.has(key) ? invokerOf(key) : undefined;

  return {
    ...kind,
    runsDeclared: (key: Key) => !!invokerFor(key),

    standIn(object) {
      isTakenOver = isOnItsBus(object);
      const standIn = kind.standIn(object);
      const wouldPatchGetter = (key: Key): boolean =>
        standIn === object.target && hasGetter(standIn, key);
      if (isTakenOver) {
        register(object, declared, (key) => !leftOut.has(key) && !wouldPatchGetter(key));
      }
      return standIn;
    },

    invoker(object, key, fn) {
      const invoke = invokerFor(key);
      if (!invoke) return kind.invoker?.(object, key, fn);
      // In place, a spy may replace an inherited method on the prototype.
      const isInherited = object.proxy === object.target && !Object.hasOwn(object.target, key);
      const prototype = Object.getPrototypeOf(object.target);
      return ({ target, args }) => invoke(isInherited ? prototype[key] : fn, target, args);
    },
  };
}

function hasGetter(object: object, key: Key): boolean {
  const holder = chainOf(object).find((each) => Object.hasOwn(each, key));
  return !!holder && !!Reflect.getOwnPropertyDescriptor(holder, key)!.get;
}

/** On a tie of order, declared advice lies inside that of `use`, and outside what is added later. */
function register(
  object: AdvisedObject,
  { name, attachments }: DeclaredAdvice,
  appliesTo?: (key: Key) => boolean,
): void {
  const registrations = new Set<Registration>();
  object.scopes.push(
    { name: object.name, registrations },
    { name: object.name, registrations: new Set() },
  );
  for (const { aspect, pointcut, isInUse } of attachments) {
    // The class checks the rest, since it also knows the methods that are left out here.
    const isChecked = !!appliesTo && isInUse && aspect.required === undefined;
    const required = isChecked ? undefined : false;
    const registration = adviceFrom(aspect, { pointcut, required }, object, true);
    // The class's wrappers run it on self-calls too.
    delete registration.selfCallsChecked;
    const { select } = registration;
    if (registration.unmatched?.size) crossOff(registration, object);
    registration.select = (info) => {
      // Even with `deep` it is for this object alone.
      if (info.target !== object.target) return false;
      // Giving an object another name must not take it away from the guards of its class.
      const match = select(info) || info.name !== name && select({ ...info, name });
      return match && (appliesTo?.(info.method) ?? true) && !repeats(registration, info) && match;
    };
    registrations.add(registration);
  }
}

/** Looks at the instance and its class as they were written, since nothing has been patched yet. */
function crossOff(registration: Registration, object: AdvisedObject): void {
  const samples = [object.target, object.target.constructor].map((target) => {
    const sample = createObject(target, object.name, proxyKind, registryOf(), object);
    addOwnCalls(sample);
    return sample;
  });
  checkRegistration(registration, samples);
}

/** Whether the same aspect is on the method already, further out. */
function repeats(registration: Registration, info: Info): boolean {
  const all = registration.object!.scopes.flatMap(({ registrations }) => [...registrations]);
  return all.slice(0, all.indexOf(registration))
    .some((earlier) => earlier.source === registration.source && earlier.select(info));
}

/** Puts the declared advice around `invoke`, which pointcuts see as the method `key` of `target`. */
export function adviseAlone(
  target: object,
  key: Key,
  fn: Callable,
  declared: DeclaredAdvice,
  invoke: AdvisedCall,
): AdvisedCall {
  const object = createObject(target, declared.name, proxyKind, registryOf(declared.bus), declared);
  register(object, declared);
  const step: Step = (call) => invoke(call.target, call.args);
  const method = createMethod(object, key, fn, step);
  if (key === "constructor") method.results = constructorResults;
  return (self, args) => currentChain(method)(callOf(method, self ?? target, args));
}

/** Puts around `fn` all that applies to `key`, if `target` runs its declared advice in place. */
export function adviseLike(target: object, key: Key, fn: Callable): AdvisedCall | undefined {
  const object = records.get(target);
  const method = (object?.kind as DeclaredKind)?.runsDeclared?.(key) && object!.methods.get(key);
  return method ? (self, args) => callVia(method, self, args, { fn, self }) : undefined;
}

/** What a pointcut would see of the method `key`, under the name and tags that a class declares. */
export function infoOf(
  { name, tags = [], methodTags = {} }: Omit<DeclaredAdvice, "attachments">,
  target: object,
  key: Key,
  fn: Callable,
): MethodInfo {
  const ownTags = ownValue(methodTags, key) as string[] | undefined;
  return { target, name, method: key, fn, tags, methodTags: ownTags ?? [] };
}
