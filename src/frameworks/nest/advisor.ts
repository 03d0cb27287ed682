// Advises the providers of one app, each as it is made.
import {
  addOutside,
  isOnBus,
  listMethods,
  offerBus,
  removeAdvice,
  type SharedAdvice,
  sharedAdvice,
} from "../../reach/internal.ts";
import { type AdvisedObject, recordOf, type Selector } from "../../core/internal.ts";
import { type AnyBus, type Aspect, aspect, type Pointcut, unwrap } from "../../reach/mod.ts";
import { aliasedBy, classOf, isInCircle, isSingleton, tokenOf, type Wrapper } from "./container.ts";
import {
  hasMarkedMethods,
  isLikeAnyOf,
  layerOver,
  moveMethodsToLayer,
  removeLayer,
} from "./layers.ts";
import { hideFromWildcards, isInjected, keepMetadata } from "./methods.ts";
import {
  classesOf,
  isListed,
  kindOf,
  nameOfToken,
  type Provider,
  type Reach,
  selectorFor,
} from "./reach.ts";

interface Entry extends Provider {
  /** One object may be provided under several tokens. */
  readonly wrappers: Set<Wrapper>;
  /** Once it is advised: a proxy, or the instance itself. */
  standIn?: object;
  /** Whether it is a layer, which many instances inherit from. */
  isShared?: boolean;
}

export class Advisor {
  #bus: AnyBus | undefined;
  /** The app's own providers that were made before the bus. */
  readonly #awaitingBus: AdvisedObject[] = [];
  readonly #options: Reach;
  /** By instance, and by what stands for it. */
  readonly #providers = new WeakMap<object, Entry>();
  /** The providers that are functions. */
  readonly #functions = new WeakSet<object>();
  /** The aliases that `useExisting` makes for each token. */
  readonly #aliases = new Map<unknown, Wrapper[]>();
  /** The singletons that have been advised. */
  readonly #singletons: AdvisedObject[] = [];
  /** Objects from outside the app that had to be patched, and are put back at its end. */
  readonly #borrowed: object[] = [];
  /** What the instances of a provider that is no singleton inherit their advised methods from. */
  readonly #layers = new WeakMap<Wrapper, object>();
  #advice: SharedAdvice[] = [];
  /** Until the aspects are known: the providers that were made without them. */
  #early?: { advised: AdvisedObject[]; undecided: Map<object, Wrapper> } = {
    advised: [],
    undecided: new Map(),
  };

  constructor(options: Reach) {
    this.#options = options;
  }

  useBus(bus: AnyBus): void {
    this.#bus = bus;
    for (const object of this.#awaitingBus.splice(0)) {
      const inner = recordOf(object.target);
      if (inner && isOnBus(inner, bus)) continue;
      offerBus(object, bus);
      hideFromWildcards(object, this.#functions);
    }
  }

  selectorFor(pointcut: Pointcut = "*"): Selector {
    return selectorFor(pointcut, (target) => this.#providers.get(target));
  }

  /** Gives the providers that are made from now on an aspect, until the real ones are known. */
  useMeanwhile(aspect: Aspect): void {
    this.#advice = [sharedAdvice(aspect, this.selectorFor())];
  }

  /** Gives the objects that were advised before this. */
  use(aspects: readonly Aspect[]): AdvisedObject[] {
    const [meanwhile] = this.#advice;
    this.#advice = aspects.map((each) => sharedAdvice(each, this.selectorFor(each.pointcut)));
    const { advised, undecided } = this.#early!;
    this.#early = undefined;
    for (const object of advised) {
      removeAdvice(object, meanwhile!);
      addOutside(object, this.#advice);
      // That has also patched the properties that were injected meanwhile.
      hideFromWildcards(object, this.#functions);
    }
    for (const [instance, wrapper] of undecided) {
      if (this.#isSelected(instance)) this.#borrow(instance, wrapper);
    }
    return advised;
  }

  noteAlias(alias: Wrapper): void {
    const existing = aliasedBy(alias);
    this.#aliases.set(existing, [...this.#aliases.get(existing) ?? [], alias]);
  }

  /** Gives what the consumers of `instance` are to get. */
  adopt(instance: object, wrapper: Wrapper): object {
    if (this.#canShareLayer(instance, wrapper)) {
      return Object.setPrototypeOf(instance, this.#layerFor(wrapper));
    }
    // A factory may hand on such an instance, under a token of its own.
    const sharer = this.#providers.get(Object.getPrototypeOf(instance));
    if (!sharer?.isShared) return this.#adoptAlone(instance, wrapper);
    sharer.wrappers.add(wrapper);
    return instance;
  }

  /** Advising each request's instances one by one would cost many times what Nest spends on them. */
  #canShareLayer(instance: object, wrapper: Wrapper): boolean {
    if (this.#early || !classOf(wrapper) || isInCircle(wrapper)) return false;
    const isMethod = (value: unknown): boolean =>
      typeof value === "function" && !isInjected(value, this.#functions);
    return !isSingleton(wrapper) && isLikeAnyOf(classOf(wrapper)!.prototype, instance, isMethod);
  }

  /** Where nothing is advised, that is the class's own prototype. */
  #layerFor(wrapper: Wrapper): object {
    if (!this.#layers.has(wrapper)) {
      const { prototype } = classOf(wrapper)!;
      const layer = this.#adoptAlone(layerOver(prototype), wrapper);
      if (recordOf(layer)) this.#providers.get(layer)!.isShared = true;
      this.#layers.set(wrapper, recordOf(layer) ? layer : prototype);
    }
    return this.#layers.get(wrapper)!;
  }

  #adoptAlone(instance: object, wrapper: Wrapper): object {
    const entry = this.#enrol(instance, wrapper);
    if (entry) entry.standIn ??= this.#advise(instance, wrapper, entry);
    const standIn = entry?.standIn ?? instance;
    if (entry) this.#providers.set(standIn, entry);
    if (typeof standIn === "function") this.#functions.add(standIn);
    return standIn;
  }

  /**
   * The singletons that are advised, and a likeness of each class whose instances are yet to come, or
   * that something else stands for, such as a mock.
   */
  samples(wrappers: Wrapper[]): AdvisedObject[] {
    const likenesses = wrappers.filter((each) => !aliasedBy(each)).flatMap((wrapper) => {
      const [token, made] = [tokenOf(wrapper), classOf(wrapper)];
      const isToCome = made && !isSingleton(wrapper);
      return [...isToCome ? [made] : [], ...token === made ? [] : [token]]
        .flatMap((type) => this.#likenessOf(type, wrapper) ?? []);
    });
    return [...this.#singletons, ...likenesses];
  }

  #likenessOf(type: unknown, wrapper: Wrapper): AdvisedObject | undefined {
    const { prototype } = Object(type);
    return prototype && this.#enrol(prototype, wrapper) && recordOf(this.#proxyOf(prototype));
  }

  release(): void {
    for (const object of this.#borrowed.splice(0)) removeLayer(unwrap(object));
  }

  #enrol(instance: object, wrapper: Wrapper): Entry | undefined {
    if (isListed(wrapper, this.#options.exclude) || Array.isArray(instance)) return undefined;
    const entry: Entry = this.#providers.get(instance) ?? {
      kind: kindOf(instance, this.#withAliases([wrapper]), this.#options),
      wrappers: new Set(),
      names: () => this.#withAliases(entry.wrappers).map((each) => nameOfToken(tokenOf(each))),
    };
    entry.wrappers.add(wrapper);
    this.#providers.set(instance, entry);
    return entry;
  }

  #withAliases(wrappers: Iterable<Wrapper>): Wrapper[] {
    const found = new Set(wrappers);
    for (const each of found) {
      this.#aliases.get(tokenOf(each))?.forEach((alias) => found.add(alias));
    }
    return [...found];
  }

  #advise(instance: object, wrapper: Wrapper, { kind }: Provider): object | undefined {
    if (kind === "own") {
      const standIn = this.#attach(instance, wrapper, this.#bus);
      if (!this.#bus) this.#awaitingBus.push(recordOf(standIn)!);
      return standIn;
    }
    if (this.#early) this.#early.undecided.set(instance, wrapper);
    else if (this.#isSelected(instance)) return this.#attach(instance, wrapper);
  }

  #isSelected(instance: object): boolean {
    return this.#advice.length > 0 && listMethods(recordOf(this.#proxyOf(instance))!)
      .some(({ info }) => this.#advice.some((advice) => advice.select(info)));
  }

  #attach(instance: object, wrapper: Wrapper, bus?: AnyBus): object {
    // A value, or what a factory gives, may be shared with another app or with no app.
    // So it gets a proxy, unless a module may call it past that, by way of its prototype.
    const isBorrowed = !classOf(wrapper) && isSingleton(wrapper) && !recordOf(instance) &&
      hasMarkedMethods(instance);
    const patched = (classOf(wrapper) || isBorrowed) && this.#inPlace(instance, wrapper, bus);
    if (patched && isBorrowed) this.#borrowed.push(patched);
    const standIn = patched || this.#proxyOf(instance, bus);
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
      if (isInCircle(wrapper)) throw error;
      return undefined;
    }
    const object = recordOf(instance)!;
    this.#providers.set(object.target, this.#providers.get(instance)!);
    hideFromWildcards(object, this.#functions);
    return instance;
  }

  #proxyOf(instance: object, bus?: AnyBus): object {
    const inner = recordOf(instance);
    const isHeard = bus && inner && isOnBus(inner, bus);
    const hasClass = typeof instance !== "function" && classesOf(instance).length > 1;
    const name = inner?.name ?? (hasClass ? undefined : this.#providers.get(instance)!.names()[0]);
    const proxy = aspect(instance, {
      ...name && { name },
      ...inner?.allowsSelfCalls && { inPlace: false },
      bus: isHeard ? undefined : bus,
    });
    hideFromWildcards(recordOf(proxy)!, this.#functions);
    return proxy;
  }

  /** Its consumers got it before any pointcut was known, so only a patch can reach them. */
  #borrow(instance: object, wrapper: Wrapper): void {
    const { name } = recordOf(this.#proxyOf(instance))!;
    try {
      aspect(instance, { name, inPlace: true });
      this.#borrowed.push(this.#providers.get(instance)!.standIn = instance);
      hideFromWildcards(recordOf(instance)!, this.#functions);
      this.#addAdvice(recordOf(instance)!, wrapper);
    } catch (cause) {
      throw new TypeError(
        `Cannot advise ${name}: it was handed out before useFactory returned, and cannot be ` +
          "patched. List it in the option include",
        { cause },
      );
    }
  }

  #addAdvice(object: AdvisedObject, wrapper: Wrapper): void {
    addOutside(object, this.#advice);
    keepMetadata(object);
    if (!isSingleton(wrapper)) return;
    this.#singletons.push(object);
    if (object.proxy === object.target && hasMarkedMethods(object.target)) {
      moveMethodsToLayer(object);
    }
  }
}
