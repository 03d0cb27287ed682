// What is kept about an advised object and its methods.
import { sharedState } from "./copies.ts";
import type { Hub } from "./hub.ts";
import type { Registration } from "./registration.ts";
import type { Step } from "./step.ts";
import type { AspectOptions, MethodInfo } from "./types/aspect.ts";
import { type Callable, type Key, type Members, readSafely } from "./values.ts";

/** Something that advice and listeners are registered on. A bus has no name. */
export interface Scope {
  readonly name?: string;
  readonly registrations: Set<Registration>;
}

export interface Advised {
  readonly target: Members;
  /** What stands for the target. With `inPlace`, the target itself. */
  proxy: Members;
  readonly name: string;
  readonly tags: AspectOptions["tags"];
  readonly methodTags: AspectOptions["methodTags"];
  hub: Hub;
  readonly registrations: Set<Registration>;
  /** Counts changes to the registrations, and is shared with nested objects. */
  readonly changes: { count: number };
  /** The function that each key was last seen to hold. */
  readonly methods: Map<Key, Method>;
  /** Where the target is a function and no class: calling it. */
  ownCall: Method | undefined;
  /** Where the target is a function: `new`. */
  construction: Method | undefined;
  /** With `deep`: the object that each key was last seen to hold. */
  readonly nested: Map<Key, Advised> | undefined;
  /** The deep object that this one was read from. */
  readonly parent: Advised | undefined;
  /** What was registered on a nested object. It stays with the path, whatever that holds next. */
  path: Scope | undefined;
  /** Gives the way to call the function under a key, where that is not a plain call. */
  applierOf: ((key: Key) => Applier | undefined) | undefined;
}

export type Applier = (fn: Callable, self: unknown, args: unknown[]) => unknown;

/** One function of an advised object. */
export interface Method {
  readonly object: Advised;
  readonly fn: Callable;
  readonly info: MethodInfo;
  /** The same method under other names, which select it too. */
  readonly aliases: MethodInfo[];
  /** On a nested object that was advised already: the method that `fn` is the wrapper of. */
  readonly inner: Method | undefined;
  /** The last step, which calls the function. */
  readonly invoke: Step;
  /** What users get in place of the function, once one has asked for it. */
  wrapper: Callable | undefined;
  /** The first step of its calls, for as long as `plannedAt` is the current version. */
  plan: Step | undefined;
  plannedAt: number;
  /** The methods that its key has held before. */
  earlier: WeakMap<Callable, Method> | undefined;
}

/**
 * The key of a method by which a class completes the options that its instances are advised with.
 * Its second argument is what `aspect` was given, which may be a proxy of the instance. Decorators
 * are built on it.
 *
 * @example
 * ```ts
 * import { aspect, type AspectOptions, completeOptions } from "callweave";
 *
 * class Orders {
 *   [completeOptions](options: AspectOptions): AspectOptions {
 *     return { name: "shop.Orders", ...options };
 *   }
 * }
 * aspect(new Orders());
 * ```
 */
export const completeOptions: unique symbol = Symbol.for("callweave");

/** Under this key, completed options have the last word on the record. See declared-advice.ts. */
export const prepare: unique symbol = /* @__PURE__ */ Symbol.for("callweave.prepare");

export interface CompletedOptions extends AspectOptions {
  [prepare]?: (object: Advised) => void;
}

export const completedBy = (target: object, options: AspectOptions): CompletedOptions =>
  completeOptions in target
    ? (target[completeOptions] as Callable)(options, target) as CompletedOptions
    : options;

type Settings = Pick<AspectOptions, "tags" | "methodTags" | "deep">;

export function createAdvised(
  target: object,
  name: string,
  hub: Hub,
  { tags, methodTags, deep }: Settings,
  parent?: Advised,
): Advised {
  return {
    target: target as Members,
    proxy: target as Members,
    name,
    tags,
    methodTags,
    hub,
    registrations: new Set(),
    changes: parent?.changes ?? { count: 0 },
    methods: new Map(),
    ownCall: undefined,
    construction: undefined,
    nested: deep ? new Map() : undefined,
    parent,
    path: undefined,
    applierOf: undefined,
  };
}

export const isInPlace = ({ target, proxy }: Advised): boolean => target === proxy;

/** Both counts only go up, so their sum differs after any change. */
export const versionOf = ({ hub, changes }: Advised): number => hub.version + changes.count;

/** A proxy gives its record under this key. A `WeakMap` would cost more than the rest of `aspect()`. */
export const recordKey: unique symbol = /* @__PURE__ */ Symbol.for("callweave.advised");

/** The records of the objects that are advised in place. */
export const records: WeakMap<object, Advised> = /* @__PURE__ */ sharedState(
  "core.records",
  new WeakMap(),
);

/** The record behind what `aspect` returned. */
export function recordOf(value: unknown): Advised | undefined {
  const record = records.get(value as object) ??
    readSafely(value, recordKey) as Advised | undefined;
  // An object that inherits from a proxy, or a foreign proxy, answers to the key too.
  return record && readSafely(record, "proxy") === value ? record : undefined;
}

/** The bus, the deep objects above `object`, and itself: each with what is registered on it. */
export function scopesOf(object: Advised): Scope[] {
  const scopes: Scope[] = [];
  for (let each: Advised | undefined = object; each; each = each.parent) {
    if (each.path) scopes.push(each.path);
    scopes.push(each);
  }
  return [object.hub, ...scopes.reverse()];
}

export const registrationsOn = (object: Advised): Registration[] =>
  scopesOf(object).flatMap((scope) => [...scope.registrations]);

export function dropPlan(method: Method): void {
  method.plan = undefined;
  method.plannedAt = -1;
}

/** Outdates every plan. The object's own are dropped at once, so that undone advice is not kept. */
export function noteChange(object: Advised): void {
  object.changes.count++;
  for (const method of [...object.methods.values(), object.ownCall, object.construction]) {
    if (method) dropPlan(method);
  }
}
