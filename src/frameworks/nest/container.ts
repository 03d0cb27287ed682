// Every use of Nest's private members is in this file, and is tested with Nest 10 to 12.
// Nest has no hook by which a module sees
// each instance as it is made, so one is put on the records of this app. No class of Nest's is
// changed, and so no other app is touched.
import { Scope } from "@nestjs/common";
import {
  ApplicationConfig,
  type ContextId,
  type HttpAdapterHost,
  ModuleRef,
  type ModulesContainer,
} from "@nestjs/core";
import { type Callable, define } from "../../core/values.ts";
import { action } from "./options.ts";

type Module = NonNullable<ReturnType<ModulesContainer["get"]>>;

/** Nest's record of a provider, a controller or an enhancer. Only this file reads its members. */
export type Wrapper = ReturnType<Module["getProviderByKey"]>;

/** A class, as Nest's metadata names it. */
export type Type = { readonly name: string; readonly prototype: object };

/** Holds the instance of a wrapper for the app, for one request or for one consumer. */
interface Slot {
  instance: unknown;
  isResolved?: boolean;
}

/** Where a wrapper keeps its slots: by request, and if it is transient by consumer. */
interface Slots {
  values: WeakMap<ContextId, Slot>;
  transientMap?: Map<string, unknown>;
}

export interface Watcher {
  /** Told of each wrapper before its instances. Those of a lazy module come as it loads. */
  declared(wrapper: Wrapper): void;
  /** Gives what the instance's consumers are to get. */
  made(instance: unknown, wrapper: Wrapper): unknown;
  /** The same for an object from `moduleRef.create`, which Nest keeps no record of. */
  created(instance: object, wrapper: Wrapper): object;
}

/** Nest calls a factory as a method of its wrapper, which leads to the container. */
export function modulesAround(factoryThis: unknown): ModulesContainer {
  const modules = Object(factoryThis).host?.container?.getModules?.();
  const missing = modules ? wrapperMembers.find((key) => !(key in Object(factoryThis))) : "host";
  if (!missing) return modules;
  throw new TypeError(
    `Cannot ${action}: the providers of this version of Nest have no "${missing}". Use Nest 10 to 12`,
  );
}

const wrapperMembers = [
  ...["token", "metatype", "inject", "isAlias", "isNotMetatype", "scope", "values"],
  ...["getInstanceByContextId", "getInstanceByInquirerId", "setInstanceByInquirerId"],
  ...["isDependencyTreeStatic"],
];

/** Whether a testing module has replaced `token`, whose own factory injects the calling factory's. */
export function isOverridden(factoryThis: unknown, token: Wrapper["token"]): boolean {
  const caller = factoryThis as Wrapper;
  return caller.host!.getProviderByKey(token).inject?.[0] !== caller.token;
}

export function isInjectable(type: unknown): boolean {
  const { getMetadata } = Reflect as { getMetadata?(key: string, target: object): unknown };
  return typeof type === "function" && !!getMetadata?.("__injectable__", type);
}

export const tokenOf = ({ token }: Wrapper): Wrapper["token"] => token;

/** The class of the module that holds the provider. */
export const moduleOf = ({ host }: Wrapper): Type | undefined => host?.metatype;

/** The class that Nest makes the instances from, with `new`. A value or a factory has none. */
export const classOf = (wrapper: Wrapper): Type | undefined =>
  wrapper.isNotMetatype ? undefined : wrapper.metatype as Type;

/** The token that a `useExisting` provider stands for. */
export const aliasedBy = ({ isAlias, inject }: Wrapper): unknown =>
  isAlias ? inject![0] : undefined;

/** The tokens of all the providers in the same module. */
export const tokensBeside = ({ host }: Wrapper): unknown[] => [...host?.providers.keys() ?? []];

/** Whether it is part of a `forwardRef` circle. */
export const isInCircle = ({ forwardRef }: Wrapper): boolean => !!forwardRef;

/** Whether it is a guard, a pipe, a filter or an interceptor. */
export const isEnhancer = ({ subtype }: Wrapper): boolean => !!subtype;

/** Nest calls the hooks of modules in the order of their distance from the root. */
export function setDistance(modules: ModulesContainer, type: unknown, distance: number): void {
  for (const module of modules.values()) if (module.metatype === type) module.distance = distance;
}

/** A testing module gets its server after its providers, and a worker gets none. */
export function whenServed(host: HttpAdapterHost, listener: () => void): void {
  if (host.httpAdapter) return listener();
  // Nest 10 has no event for this.
  Object.defineProperty(host, "httpAdapter", {
    configurable: true,
    set(adapter): void {
      Reflect.deleteProperty(host, "httpAdapter");
      host.httpAdapter = adapter;
      whenServed(host, listener);
    },
  });
}

export const isController = ({ host, token }: Wrapper): boolean => !!host?.controllers.has(token);

/** Middleware belongs to no module, and neither does an object from `moduleRef.create`. */
export const isMiddleware = (wrapper: Wrapper): boolean =>
  !wrapper.host && !("isCreated" in wrapper);

/** Whether it is marked as request-scoped or transient. Its dependencies may make it so too. */
export const hasScope = ({ scope = Scope.DEFAULT }: Wrapper): boolean => scope !== Scope.DEFAULT;

/** Ask only once its dependencies are resolved, since Nest remembers the answer. */
export const isSingleton = (wrapper: Wrapper): boolean =>
  !hasScope(wrapper) && wrapper.isDependencyTreeStatic();

const isNests = ({ host, token }: Wrapper): boolean =>
  host?.name === "InternalCoreModule" || token === ModuleRef || token === ApplicationConfig;

const collectionsOf = (
  { providers, controllers, injectables, middlewares }: Module,
): Map<unknown, Wrapper>[] => [
  providers,
  controllers,
  injectables,
  middlewares,
];

export const wrappersIn = (modules: ModulesContainer): Wrapper[] =>
  [...modules.values()].flatMap(collectionsOf).flatMap((each) => [...each.values()])
    .filter((wrapper) => !isNests(wrapper));

export function watchContainer(modules: ModulesContainer, watcher: Watcher): void {
  function watchAll(wrappers: Wrapper[]): void {
    for (const wrapper of wrappers) watcher.declared(wrapper);
    for (const wrapper of wrappers) if (!wrapper.isAlias) watchWrapper(wrapper, watcher);
  }
  function watchModule(module: Module): void {
    watchModuleRef(module, watcher);
    for (const collection of collectionsOf(module)) {
      afterEach(collection, "set", (_token, wrapper: Wrapper) => {
        if (!isNests(wrapper)) watchAll([wrapper]);
      });
    }
  }
  watchAll(wrappersIn(modules));
  for (const module of modules.values()) watchModule(module);
  afterEach(modules, "set", (_token, module: Module) => {
    watchAll([module.getProviderByKey(module.metatype)]);
    watchModule(module);
  });
}

function watchModuleRef(module: Module, watcher: Watcher): void {
  const moduleRef = module.getProviderByKey(ModuleRef).instance;
  // A test may have put a mock in its place.
  if (!(moduleRef instanceof ModuleRef)) return;
  const { create } = moduleRef;
  const wrappers = new WeakMap<object, Wrapper>();
  define(moduleRef, "create", async (...args: Parameters<typeof create>) => {
    const instance = await create.apply(moduleRef, args) as object;
    const [type] = args;
    const likeTransient = { token: type, metatype: type, scope: Scope.TRANSIENT, isCreated: true };
    if (!wrappers.has(type)) wrappers.set(type, likeTransient as unknown as Wrapper);
    return watcher.created(instance, wrappers.get(type)!);
  });
}

/** Calls `listener` with the arguments of each call of one object's method. */
function afterEach(object: object, key: string, listener: (...args: never[]) => void): void {
  const method = Reflect.get(object, key) as Callable;
  define(object, key, (...args: unknown[]) => {
    const result = method.apply(object, args);
    listener(...args as never[]);
    return result;
  });
}

function watchWrapper(wrapper: Wrapper, watcher: Watcher): void {
  const made = (instance: unknown) => watcher.made(instance, wrapper);
  function watch(slot: Slot): void {
    if (!slot.isResolved) return whenFilled(slot, made);
    // A promise that is given as a value is put back in its slot once it has been awaited.
    const isReady = !hasScope(wrapper) && !(wrapper.async && slot.instance instanceof Promise);
    if (isReady) slot.instance = made(slot.instance);
  }
  const { values, transientMap } = wrapper as unknown as Slots;
  afterEach(values, "set", (_context, slot: Slot) => watch(slot));
  afterEach(wrapper, "setInstanceByInquirerId", (_context, _id, slot: Slot) => watch(slot));
  const context = staticContextOf(wrapper);
  watch(wrapper.getInstanceByContextId(context));
  // Older versions of Nest have begun on the first consumers of a transient provider by now.
  for (const id of transientMap?.keys() ?? []) {
    whenFilled(wrapper.getInstanceByInquirerId(context, id), made);
  }
}

/** Nest does not export the key of the slots that no request owns, but this getter asks with it. */
const staticContextOf = (wrapper: Wrapper): ContextId =>
  Reflect.get(wrapper, "instance", {
    getInstanceByContextId: (instance: unknown) => ({ instance }),
  }) as ContextId;

/** A slot starts with a stand-in, and is also marked as resolved where nothing had to be made. */
function whenFilled(slot: Slot, made: (instance: unknown) => unknown): void {
  if (Object.getOwnPropertyDescriptor(slot, "instance")?.set) return;
  let { instance, isResolved } = slot;
  let isNew = false;
  const property = (get: () => unknown, set: (value: never) => void) => ({
    get,
    set,
    enumerable: true,
    configurable: true,
  });
  Object.defineProperties(slot, {
    instance: property(() => instance, (value) => {
      instance = value;
      isNew = true;
    }),
    isResolved: property(() => isResolved, (value) => {
      if (value && isNew) instance = made(instance);
      isNew = false;
      isResolved = value;
    }),
  });
}
