// What CallweaveModule does for one app, from its first provider to its end.
import type { ModulesContainer } from "@nestjs/core";
import { isObject } from "../../core/values.ts";
import type { AnyBus, Aspect, Undo } from "../../core/mod.ts";
import { hasListeners, subscribesItself } from "../../weaving/decorators/internal.ts";
import { subscribe } from "../../weaving/decorators/mod.ts";
import { Advisor } from "./advisor.ts";
import { checkBindings, checkSelection, EarlyCalls } from "./checks.ts";
import {
  hasScope,
  isConstructed,
  isMiddleware,
  isSingleton,
  rootOf,
  watchContainer,
  type Wrapper,
  wrappersIn,
} from "./container.ts";
import { checkFactoryResult, type EarlyOptions, type LateOptions } from "./options.ts";
import { packageOf } from "./origin.ts";
import { nameOfToken } from "./reach.ts";

export class App {
  readonly bus: AnyBus;
  readonly #modules: ModulesContainer;
  readonly #advisor: Advisor;
  readonly #earlyCalls = new EarlyCalls();
  readonly #subscriptions: Undo[] = [];
  #aspects: readonly Aspect[] = [];
  #isStopping = false;

  /** Without `aspects`, they are still to come from {@link useFactory}. */
  constructor(
    modules: ModulesContainer,
    bus: AnyBus,
    options: EarlyOptions,
    aspects: readonly Aspect[] | undefined,
  ) {
    this.bus = bus;
    this.#modules = modules;
    this.#advisor = new Advisor(bus, { ...options, ownPackage: packageOf(rootOf(modules)) });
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
    await this.bus.drain();
    this.#isStopping = !this.#isStopping;
    if (this.#isStopping) return;
    for (const undo of this.#subscriptions.splice(0)) undo();
    this.#advisor.release();
  }

  #declared(wrapper: Wrapper): void {
    if (wrapper.isAlias) return this.#advisor.noteAlias(wrapper);
    if (hasScope(wrapper)) refuseListenersOf(wrapper);
    if (isConstructed(wrapper)) this.#subscribe(wrapper.metatype!);
  }

  #made(instance: object, wrapper: Wrapper): object {
    if (instance === this.bus || instance === this) return instance;
    const standIn = this.#advisor.adopt(instance, wrapper);
    // A provider that serves as middleware too is made twice, and must hear each event once.
    if (isMiddleware(wrapper) || !hasListeners(instance)) return standIn;
    if (!isSingleton(wrapper)) refuseListeners(wrapper);
    // In a circle Nest keeps a copy of what the constructor made, and the original listens already.
    if (!wrapper.forwardRef || !subscribesItself(instance, this.bus)) this.#subscribe(standIn);
    return standIn;
  }

  #subscribe(object: object): void {
    if (hasListeners(object)) this.#subscriptions.push(subscribe(object, this.bus));
  }
}

function refuseListenersOf(wrapper: Wrapper): void {
  if (isConstructed(wrapper) && hasListeners(wrapper.metatype!.prototype)) refuseListeners(wrapper);
}

/** Every living instance would hear the events of every request, and none would ever be freed. */
function refuseListeners({ token }: Wrapper): never {
  throw new TypeError(
    `Cannot subscribe ${nameOfToken(token)}: it is transient or request-scoped, or depends on a ` +
      "provider that is request-scoped. Move its @on methods to a singleton",
  );
}
