// Advises the providers of one app, each as it is made.
import {
  addOutside,
  type Advised,
  chainOf,
  isObject,
  isOnBus,
  listMethods,
  namedOnly,
  offerBus,
  recordOf,
  removeAdvice,
  type Selector,
  SharedAdvice,
} from "../core/internal.ts";
import { type AnyBus, type Aspect, aspect, type Pointcut, unwrap } from "../core/mod.ts";
import { copyMetadata, isMethod } from "../decorators/internal.ts";
import { isConstructed, isSingleton, type Wrapper } from "./container.ts";
import type { EarlyOptions } from "./options.ts";
import { classesOf, isListed, kindOf, nameOfToken, type Provider, selectorFor } from "./reach.ts";

/** Nest calls these, and not the app. */
const lifecycleHooks: unknown[] = [
  "onModuleInit",
  "onApplicationBootstrap",
  "onModuleDestroy",
  "beforeApplicationShutdown",
  "onApplicationShutdown",
];

export class Advisor {
  readonly #bus: AnyBus;
  readonly #options: EarlyOptions;
  /** What stands for each instance that has been met, which may be the instance itself. */
  readonly #standIns = new WeakMap<object, object>();
  readonly #providers = new WeakMap<object, Provider>();
  /** The tokens that lead to each token by `useExisting`. */
  readonly #aliases = new Map<unknown, Set<unknown>>();
  /** The singletons that have been advised. */
  readonly #singletons: Advised[] = [];
  /** Objects from outside the app that had to be patched, and are put back at its end. */
  readonly #borrowed: object[] = [];
  #advice: SharedAdvice[] = [];
  /** Until the aspects are known: the providers that were made without them. */
  #early?: { advised: Advised[]; undecided: [object, Wrapper][] } = { advised: [], undecided: [] };

  constructor(bus: AnyBus, options: EarlyOptions) {
    this.#bus = bus;
    this.#options = options;
  }

  selectorFor(pointcut: Pointcut = "*"): Selector {
    return selectorFor(pointcut, (target) => this.#providers.get(target));
  }

  /** Gives the providers that are made from now on an aspect, until the real ones are known. */
  useMeanwhile(aspect: Aspect): void {
    this.#advice = [new SharedAdvice(aspect, this.selectorFor())];
  }

  /** Gives the objects that were advised before this. */
  use(aspects: readonly Aspect[]): Advised[] {
    const [meanwhile] = this.#advice;
    this.#advice = aspects.map((each) => new SharedAdvice(each, this.selectorFor(each.pointcut)));
    const { advised, undecided } = this.#early!;
    this.#early = undefined;
    for (const object of advised) {
      removeAdvice(object, meanwhile!);
      addOutside(object, this.#advice);
    }
    for (const [instance, wrapper] of undecided) {
      if (this.#isSelected(instance, wrapper)) this.#borrow(instance, wrapper);
    }
    return advised;
  }

  noteAlias({ token, inject }: Wrapper): void {
    const [existing] = inject!;
    this.#aliases.set(existing, new Set(this.#aliases.get(existing)).add(token));
  }

  /** Gives what the consumers of `instance` are to get. */
  adopt(instance: object, wrapper: Wrapper): object {
    let standIn = this.#standIns.get(instance);
    if (!standIn) {
      standIn = this.#advise(instance, wrapper);
      this.#standIns.set(instance, standIn).set(standIn, standIn);
    }
    return standIn;
  }

  /** The singletons that are advised, and a likeness of each class whose instances are yet to come. */
  samples(wrappers: Wrapper[]): Advised[] {
    const likenesses = wrappers.filter((each) => !each.isAlias && !isSingleton(each))
      .flatMap((wrapper) => {
        const { prototype } = Object(isConstructed(wrapper) ? wrapper.metatype : wrapper.token);
        const isWanted = prototype && this.#enrol(prototype, wrapper);
        return isWanted ? recordOf(this.#proxyOf(prototype, wrapper))! : [];
      });
    return [...this.#singletons, ...likenesses];
  }

  release(): void {
    for (const object of this.#borrowed.splice(0)) unwrap(object);
  }

  #enrol(instance: object, wrapper: Wrapper): Provider | undefined {
    if (isListed(wrapper, this.#options.exclude) || Array.isArray(instance)) return undefined;
    const names = (): string[] => {
      const tokens = new Set<unknown>([wrapper.token]);
      for (const token of tokens) this.#aliases.get(token)?.forEach((alias) => tokens.add(alias));
      return [...tokens].map(nameOfToken);
    };
    const provider = { kind: kindOf(instance, wrapper, this.#options), names };
    this.#providers.set(instance, provider);
    return provider;
  }

  #advise(instance: object, wrapper: Wrapper): object {
    const provider = this.#enrol(instance, wrapper);
    if (!provider) return instance;
    if (provider.kind === "own") return this.#attach(instance, wrapper, this.#bus);
    if (this.#early) this.#early.undecided.push([instance, wrapper]);
    else if (this.#isSelected(instance, wrapper)) return this.#attach(instance, wrapper);
    return instance;
  }

  #isSelected(instance: object, wrapper: Wrapper): boolean {
    return this.#advice.length > 0 && listMethods(recordOf(this.#proxyOf(instance, wrapper))!)
      .some(({ info }) => this.#advice.some((advice) => advice.select(info)));
  }

  #attach(instance: object, wrapper: Wrapper, bus?: AnyBus): object {
    // A value, or what a factory gives, may be shared with another app or with no app.
    const standIn = isConstructed(wrapper) && this.#inPlace(instance, wrapper, bus) ||
      this.#proxyOf(instance, wrapper, bus);
    const object = recordOf(standIn)!;
    this.#addAdvice(object, wrapper);
    this.#early?.advised.push(object);
    return standIn;
  }

  #inPlace(instance: object, wrapper: Wrapper, bus: AnyBus | undefined): object | undefined {
    try {
      if (!recordOf(instance)) aspect(instance, { inPlace: true, bus });
      else if (bus) offerBus(recordOf(instance)!, bus);
    } catch (error) {
      // A frozen object takes a proxy, except in a circle, where others hold it already.
      if (wrapper.forwardRef) throw error;
      return undefined;
    }
    const object = recordOf(instance)!;
    this.#providers.set(object.target, this.#providers.get(instance)!);
    this.#tidy(object);
    return instance;
  }

  #proxyOf(instance: object, wrapper: Wrapper, bus?: AnyBus): object {
    const inner = recordOf(instance);
    const isHeard = bus && inner && isOnBus(inner, bus);
    const hasClass = typeof instance !== "function" && classesOf(instance).length > 1;
    const name = inner?.name ?? (hasClass ? undefined : nameOfToken(wrapper.token));
    const proxy = aspect(instance, { ...name && { name }, bus: isHeard ? undefined : bus });
    this.#tidy(recordOf(proxy)!);
    return proxy;
  }

  /** Its consumers got it before any pointcut was known, so only a patch can reach them. */
  #borrow(instance: object, wrapper: Wrapper): void {
    const name = nameOfToken(wrapper.token);
    try {
      const { name } = recordOf(this.#proxyOf(instance, wrapper))!;
      aspect(instance, { name, inPlace: true });
      this.#borrowed.push(instance);
      this.#tidy(recordOf(instance)!);
      this.#addAdvice(recordOf(instance)!, wrapper);
    } catch (cause) {
      throw new TypeError(
        `Cannot advise ${name}: it was handed out before useFactory returned, and cannot be ` +
          "patched. List it in the option include",
        { cause },
      );
    }
  }

  #addAdvice(object: Advised, wrapper: Wrapper): void {
    addOutside(object, this.#advice);
    for (const { fn, info } of listMethods(object)) {
      const shown = object.proxy[info.method];
      if (!isObject(shown) || shown === fn) continue;
      // Nest reads guards, pipes and the marks of other modules from the function that it is shown.
      for (const each of chainOf(fn).reverse()) copyMetadata(each, shown);
    }
    if (isSingleton(wrapper)) this.#singletons.push(object);
  }

  /** Wildcards pass over hooks, and over an injected function or model, which is no method. */
  #tidy(object: Advised): void {
    for (const { fn, info } of listMethods(object)) {
      const isField = fn !== object.target as unknown && (this.#standIns.has(fn) || !isMethod(fn));
      if (isField || lifecycleHooks.includes(info.method)) namedOnly.add(info);
      if (isField && object.proxy === object.target) object.target[info.method] = fn;
    }
  }
}
