// What CallweaveModule does for one app, from its first provider to its end.
import type { ModulesContainer } from "@nestjs/core";
import { isObject } from "../../core/values.ts";
import type { AnyBus, Aspect, Undo } from "../../core/mod.ts";
import { checkBus, hasListeners, subscribesItself } from "../../weaving/decorators/internal.ts";
import { subscribe } from "../../weaving/decorators/mod.ts";
import { Advisor } from "./advisor.ts";
import { CallweaveBus } from "./bus.ts";
import { checkBindings, checkSelection, EarlyCalls } from "./checks.ts";
import {
  aliasedBy,
  classOf,
  hasScope,
  isInCircle,
  isMiddleware,
  isSingleton,
  tokenOf,
  watchContainer,
  type Wrapper,
  wrappersIn,
} from "./container.ts";
import { action, checkFactoryResult, type EarlyOptions, type LateOptions } from "./options.ts";
import { nameOfToken } from "./reach.ts";

export class App {
  /** Missing while the bus that a testing module provides is yet to be made. */
  bus: AnyBus | undefined;
  readonly #awaitingBus: ((bus: AnyBus) => void)[] = [];
  readonly #modules: ModulesContainer;
  readonly #advisor: Advisor;
  readonly #earlyCalls = new EarlyCalls();
  readonly #subscriptions: Undo[] = [];
  #aspects: readonly Aspect[] = [];
  #isStopping = false;

  /** Without `aspects`, they are still to come from {@link useFactory}. */
  constructor(
    modules: ModulesContainer,
    bus: AnyBus | undefined,
    options: EarlyOptions,
    aspects: readonly Aspect[] | undefined,
  ) {
    this.#modules = modules;
    this.#advisor = new Advisor(options);
    if (bus) this.#useBus(bus);
    if (aspects) this.#advisor.use(this.#aspects = aspects);
    else this.#advisor.useMeanwhile(this.#earlyCalls);
    watchContainer(modules, {
      declared: (wrapper) => this.#declared(wrapper),
      made: (instance, wrapper) => isObject(instance) ? this.#made(instance, wrapper) : instance,
      created: (instance, wrapper) => this.#advisor.adopt(instance, wrapper),
    });
  }

  async useFactory(factory: () => LateOptions | PromiseLike<LateOptions>): Promise<LateOptions> {
    const options = await this.#earlyCalls.except(factory);
    checkFactoryResult(options);
    const madeEarlier = this.#advisor.use(this.#aspects = options.use ?? []);
    this.#earlyCalls.check(this.#aspects, madeEarlier, this.#advisor);
    return options;
  }

  /** Refuses what only shows once every dependency is resolved. */
  start(): void {
    const wrappers = wrappersIn(this.#modules);
    for (const wrapper of wrappers) if (!isSingleton(wrapper)) refuseListenersOf(wrapper);
    const samples = this.#advisor.samples(wrappers);
    checkSelection(this.#aspects, samples, this.#advisor);
    checkBindings(this.#aspects, samples, this.#advisor);
  }

  /** Called before the last hooks of the app's providers, and again after them. */
  async stop(): Promise<void> {
    await this.bus?.drain();
    this.#isStopping = !this.#isStopping;
    if (this.#isStopping) return;
    for (const undo of this.#subscriptions.splice(0)) undo();
    this.#advisor.release();
  }

  #declared(wrapper: Wrapper): void {
    if (aliasedBy(wrapper)) return this.#advisor.noteAlias(wrapper);
    if (hasScope(wrapper)) refuseListenersOf(wrapper);
    const type = classOf(wrapper);
    if (type) this.#subscribe(type);
  }

  #made(instance: object, wrapper: Wrapper): object {
    if (!this.bus && tokenOf(wrapper) === CallweaveBus) this.#useBus(instance as AnyBus);
    if (instance === this.bus || instance === this) return instance;
    const standIn = this.#advisor.adopt(instance, wrapper);
    // A provider that serves as middleware too is made twice, and must hear each event once.
    if (isMiddleware(wrapper) || !hasListeners(instance)) return standIn;
    if (!isSingleton(wrapper)) refuseListeners(wrapper);
    // In a circle Nest keeps a copy of what the constructor made, and the original listens already.
    this.#withBus((bus) => {
      if (!isInCircle(wrapper) || !subscribesItself(instance, bus)) this.#subscribe(standIn);
    });
    return standIn;
  }

  #subscribe(object: object): void {
    if (!hasListeners(object)) return;
    this.#withBus((bus) => this.#subscriptions.push(subscribe(object, bus)));
  }

  #withBus(work: (bus: AnyBus) => void): void {
    if (this.bus) work(this.bus);
    else this.#awaitingBus.push(work);
  }

  #useBus(bus: AnyBus): void {
    checkBus(action, bus);
    this.bus = bus;
    this.#advisor.useBus(bus);
    for (const work of this.#awaitingBus.splice(0)) work(bus);
  }
}

function refuseListenersOf(wrapper: Wrapper): void {
  const type = classOf(wrapper);
  if (type && hasListeners(type.prototype)) refuseListeners(wrapper);
}

/** Every living instance would hear the events of every request, and none would ever be freed. */
function refuseListeners(wrapper: Wrapper): never {
  throw new TypeError(
    `Cannot subscribe ${
      nameOfToken(tokenOf(wrapper))
    }: it is transient or request-scoped, or depends on a ` +
      "provider that is request-scoped. Move its @on methods to a singleton",
  );
}
