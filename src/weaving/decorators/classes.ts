// What `@use` and `@advised` do to a whole class: they wrap each method, and step into `new`.
import { aspect, isAdvised } from "../../reach/mod.ts";
import {
  adviseAlone,
  type AdvisedCall,
  type DeclaredAdvice,
  infoOf,
  knownMethod,
} from "../../reach/internal.ts";
import { compilePointcut, recordOf, sharedState } from "../../core/internal.ts";
import { type Callable, chainOf, define, type Key, ownValue } from "../../core/values.ts";
import { isPrototype } from "../../support/values.ts";
import {
  functionFieldsOf,
  handedOutBy,
  isGivenTo,
  makesItself,
  textOfClass,
} from "./class-text.ts";
import { declareOn } from "./completion.ts";
import {
  classOf,
  type Declaration,
  type DecoratedClass,
  isMethod,
  memberOf,
  methodsOf,
  numbered,
  record,
} from "./declarations.ts";
import { subscribe } from "./listeners.ts";
import { copyMetadata, leadsTo, wrap, wrappedBy, wrappedOn } from "./methods.ts";
import { build, declarationsFor, requireSelection, settingsOf } from "./settings.ts";
import type { Class } from "./site.ts";
import { otherCallersIn } from "./super-calls.ts";

const classProxies = /* @__PURE__ */ sharedState("decorators.classProxies", new WeakSet<object>());
const wrappedPrototypes = /* @__PURE__ */ sharedState(
  "decorators.wrappedPrototypes",
  new WeakSet<object>(),
);
const checkedClasses = /* @__PURE__ */ new WeakSet<DecoratedClass>();

/** Applies `fields` to every method of every instance, and gives the class to use from now on. */
export function decorateClass(original: Class, fields: Omit<Declaration, "sequence">): Class {
  const { prototype } = original;
  declareOn(prototype, numbered({ ...fields, prototype }));
  // Not only on instances, since a container may make one without the constructor.
  const methods = unwrappedOf(prototype);
  for (const each of chainOf(prototype).slice(0, -2)) wrapSuperCalls(each);
  wrapPrototype(prototype, methods);
  checkSelfConstruction(prototype);
  if (classProxies.has(original)) return original;
  wrapFieldsOnAwait(prototype);
  return createClassProxy(original);
}

/** With esbuild's standard decorators, `new Cart()` inside `Cart` goes past the class's proxy. */
function checkSelfConstruction(prototype: object): void {
  if (!makesItself(prototype)) return;
  const decorated = classOf(prototype);
  const settings = settingsOf(decorated);
  const missed = chainOf(prototype).flatMap(functionFieldsOf).find((key) =>
    settings.bus || decorated.dependsOnInstance || selects(settings, prototype, key)
  );
  if (missed === undefined) return;
  refuse(
    prototype,
    `the function in its field ${missed} would miss its aspects where the class makes an ` +
      "instance by its own name. Write new this() there, or make the field a method",
  );
}

/**
 * A helper such as `applyDecorators` in older versions of Nest drops the proxy, and then nothing sees
 * `new`. But a container awaits each instance before it hands that out, which reads `then`.
 * The getter goes with the first `new` that comes through the proxy.
 */
function wrapFieldsOnAwait(prototype: object): void {
  const makesFunctions = (each: object) => /=>|\bfunction\b/.test(textOfClass(each).construction);
  const isThenable = (each: object) => Object.hasOwn(each, "then") && !hasOurGetter(each);
  if (chainOf(prototype).some(isThenable) || !chainOf(prototype).some(makesFunctions)) return;
  Reflect.defineProperty(prototype, "then", { get: wrapFields, configurable: true });
}

const hasOurGetter = (prototype: object): boolean =>
  Reflect.getOwnPropertyDescriptor(prototype, "then")?.get === wrapFields;

function wrapFields(this: object): undefined {
  if (!isPrototype(this) && (recordOf(this)?.target ?? this) === this) wrapInstance(this);
}

/** The methods of `object` that would not run the advice of its class. */
function unwrappedOf(object: object): [Key, Callable][] {
  const advised = recordOf(object);
  return methodsOf(object).filter(([key, fn]) =>
    !leadsTo(fn, wrappedOn(object, key)[0]) && !(advised && knownMethod(advised, key, fn))
  );
}

/**
 * `super.save()` finds its method past the class's own prototype, where the wrappers are. So a class
 * that calls it outside `save` gets a prototype of wrappers between its own and its base's.
 */
function wrapSuperCalls(prototype: object): void {
  const base = Object.getPrototypeOf(prototype);
  const called = unwrappedOf(base).filter(([key]) => otherCallersIn(prototype, key).length > 0);
  if (called.length === 0) return;
  const wrappers = Object.create(base);
  wrapPrototype(wrappers, called);
  if (!Reflect.setPrototypeOf(prototype, wrappers)) {
    refuse(prototype, `it calls super.${String(called[0]![0])}, and its prototype is frozen`);
  }
}

/** A method that is locked here is left to `wrapInstance`, which refuses it if it cannot help. */
function wrapPrototype(prototype: object, methods: [Key, Callable][]): void {
  wrappedPrototypes.add(prototype);
  for (const [key, fn] of methods) {
    const wrapped = wrap(key, fn);
    if (define(prototype, key, wrapped.wrapper)) record(prototype, numbered({ key, wrapped }));
  }
}

/**
 * Subclasses without a decorator show up at their first `new`. Their methods are wrapped before the
 * constructor can call or bind them; only their own, since an inherited one may be a passing stub.
 */
function wrapSubclasses(prototype: object, base: object): void {
  if (!Object.prototype.isPrototypeOf.call(base, prototype)) return;
  if (wrappedPrototypes.has(prototype)) return;
  wrapSubclasses(Object.getPrototypeOf(prototype), base);
  wrapPrototype(prototype, unwrappedOf(prototype).filter(([key]) => Object.hasOwn(prototype, key)));
}

function wrapInstance(instance: object): void {
  for (const [key, fn] of new Map([...behindGetters(instance), ...unwrappedOf(instance)])) {
    if (!define(instance, key, wrap(key, fn, instance).wrapper)) {
      refuse(instance, `${String(key)} is frozen or sealed`);
    }
  }
}

/** The methods that a decorator such as `@autobind` has turned into getters. */
function behindGetters(instance: object): [Key, Callable][] {
  return chainOf(instance).flatMap((prototype) =>
    textOfClass(prototype).methods.flatMap(({ name, isAccessor }): [Key, Callable][] => {
      if (isAccessor || !Object.getOwnPropertyDescriptor(prototype, name)?.get) return [];
      const fn = Reflect.get(instance, name);
      return isMethod(fn) && !leadsTo(fn, wrappedOn(instance, name)[0]) ? [[name, fn]] : [];
    })
  );
}

/** A proxy and no subclass, so that the prototype, the name and the static members stay the very same. */
function createClassProxy(original: Class): Class {
  const { prototype } = original;
  const constructors = new WeakMap<DecoratedClass, AdvisedCall>();
  const proxy: Class = new Proxy(original, {
    construct(_original, args, newTarget): object {
      if (hasOurGetter(prototype)) Reflect.deleteProperty(prototype, "then");
      // A decorated subclass has its turn later, when its own fields are there.
      const nearest = chainOf(newTarget).find((each) => classProxies.has(each)) ?? proxy;
      if (nearest !== proxy) return Reflect.construct(original, args, newTarget);

      wrapSubclasses(newTarget.prototype, original.prototype);
      const decorated = classOf(newTarget.prototype);
      let advised = constructors.get(decorated);
      if (!advised) {
        advised = adviseAlone(
          newTarget,
          "constructor",
          original,
          settingsOf(decorated),
          (newTarget, args) => construct(original, newTarget, args),
        );
        constructors.set(decorated, advised);
      }
      return advised(newTarget, args) as object;
    },
    // Reflected metadata is kept by identity and looked up along this chain.
    getPrototypeOf: () =>
      Object.isExtensible(original) ? original : Object.getPrototypeOf(original),
  });
  classProxies.add(proxy);
  const keys = [undefined, ...Reflect.ownKeys(original), ...Reflect.ownKeys(prototype)];
  for (const key of keys) copyMetadata(original, proxy, key);
  Object.defineProperty(prototype, "constructor", { value: proxy });
  return proxy;
}

function construct(original: Callable, newTarget: unknown, args: unknown[]): object {
  const [instance, isNew] = build(
    (newTarget as Class).prototype,
    () => Reflect.construct(original, args, newTarget as Class),
  );
  if (isNew) finish(instance);
  return instance;
}

function finish(instance: object): void {
  const decorated = classOf(instance);
  checkClassAspects(instance, decorated);
  // The constructor may have returned a proxy, which advises whatever is read from it.
  if ((recordOf(instance)?.target ?? instance) === instance) wrapInstance(instance);
  if (!decorated.advisesInstances) return;

  if (!isAdvised(instance)) {
    if (!Object.isExtensible(instance)) {
      refuse(instance, "its constructor freezes or seals it. Use aspect() and not @advised");
    }
    aspect(instance, { inPlace: true });
  }
  const declarations = declarationsFor(decorated, instance);
  const bus = declarations.find(({ bus }) => bus)?.bus;
  if (bus && declarations.some(({ listens }) => listens)) subscribe(instance, bus);
}

/** On an instance, since pointcuts may select its fields, and its name or tags. */
function checkClassAspects(instance: object, decorated: DecoratedClass): void {
  if (checkedClasses.has(decorated)) return;
  const { constructor } = instance;
  const methods = () => {
    const settings = settingsOf(decorated, instance);
    return [
      infoOf(settings, constructor, "constructor", constructor as Callable),
      ...[...methodsOf(instance), ...behindGetters(instance)].map(([key, fn]) =>
        infoOf(settings, instance, key, wrappedBy(fn)?.original ?? fn)
      ),
    ];
  };
  for (const declaration of declarationsFor(decorated, instance)) {
    if (declaration.key !== undefined) continue;
    // The list of `@advised` may be one that many classes share.
    const mustSelect = !declaration.advisesInstances && declaration.prototype === decorated.holder;
    requireSelection(declaration, constructor.name, methods, mustSelect);
  }
  checkFields(instance, settingsOf(decorated, instance));
  if (!decorated.dependsOnInstance) checkedClasses.add(decorated);
}

/**
 * Fields are wrapped as the constructor of the nearest decorated class ends. That is too late for a
 * function that the constructor has handed out, and too early for the fields of a plain subclass.
 */
function checkFields(instance: object, settings: DeclaredAdvice): void {
  const prototypes = chainOf(instance).slice(1);
  const nearest = prototypes.findIndex(({ constructor }) => classProxies.has(constructor));
  for (const prototype of prototypes.slice(0, Math.max(nearest, 0))) {
    const late = functionFieldsOf(prototype).find((key) => selects(settings, instance, key));
    if (late === undefined) continue;
    refuse(
      instance,
      `the function in its field ${late} would miss the aspects of its base class. ` +
        `Make it a method, or put @advised() on ${prototype.constructor.name}`,
    );
  }
  for (const prototype of prototypes.slice(nearest)) {
    const early = handedOutBy(prototype).find((key) => {
      const fn = ownValue(instance, key);
      return isMethod(fn) && !memberOf(prototypes[0]!, key) && !isGivenTo(prototype, key) &&
        selects(settings, instance, key, fn);
    });
    if (early === undefined) continue;
    refuse(
      instance,
      `its constructor hands out this.${early} before that is advised. ` +
        `Hand out (...args) => this.${early}(...args), or leave it out of the pointcut`,
    );
  }
}

function selects(
  settings: DeclaredAdvice,
  target: object,
  key: string,
  fn: Callable = () => {},
): boolean {
  const info = infoOf(settings, target, key, fn);
  return settings.attachments.some(({ pointcut }) => compilePointcut(pointcut)(info));
}

function refuse(instance: object, reason: string): never {
  throw new TypeError(`Cannot advise ${instance.constructor.name}: ${reason}`);
}
