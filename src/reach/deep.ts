// With `deep`, each object with methods that is read from the proxy is advised too, under a dotted
// name. It shares the bus and the registrations of the objects above it.
import { methodOf, methodOfWrapper } from "../core/method.ts";
import type { AdvisedObject, Method, Scope } from "../core/model.ts";
import { createObject, registrationsOn, versionOf } from "../core/object.ts";
import { compilePointcut } from "../core/pointcut.ts";
import { structuralKeys } from "../core/proxy.ts";
import { checkSelfCalls } from "../core/self-calls.ts";
import { isObject, isString, type Key, type Members, readSafely } from "../core/values.ts";
import { invokerHandingOut, isSameKindOfClient } from "./callbacks.ts";
import { completedBy, kindFor } from "./completion.ts";
import { constructionOf, invokerOfBuiltIn } from "./functions.ts";
import { leadsToMethods, ordinaryMembersOf } from "./members.ts";
import { type ProxyKind, proxyKind, wrapperOf } from "./proxy.ts";

/** How many nested objects are searched for a method, nearest first. */
const maxSearched = 2000;

/** What was registered on a nested object. It stays with the path, whatever that holds next. */
interface Path extends Scope {
  readonly below: Map<Key, Path>;
}

interface DeepKind extends ProxyKind {
  nestedIn: NonNullable<ProxyKind["nestedIn"]>;
  /** The paths that start at this object. */
  readonly paths: Map<Key, Path>;
}

const kindOf = ({ kind }: AdvisedObject): DeepKind => kind as DeepKind;

/** The kind of one object. `above` are the objects that it was reached through. */
export function deepKind(above: AdvisedObject[] = [], paths: Map<Key, Path> = new Map()): DeepKind {
  const nested = new Map<Key, AdvisedObject>();
  const clients = new WeakMap<object, object>();

  function nestedIn(object: AdvisedObject, key: Key, value: object): AdvisedObject | undefined {
    if (nested.get(key)?.target === value) return nested.get(key);
    const cycle = [object, ...above].find(({ target }) => target === value);
    if (cycle || !isString(key) || structuralKeys.includes(key) || !leadsToMethods(value)) {
      return cycle;
    }

    const name = `${object.name}.${key}`;
    const path = paths.get(key) ?? { name, registrations: new Set(), below: new Map() };
    paths.set(key, path);
    const options = completedBy(value, { tags: object.tags });
    const kind = kindFor(options, deepKind([object, ...above], path.below));
    const child = createObject(value, name, kind, object.registry, options);
    child.scopes = [...object.scopes, child];
    child.changes = object.changes;
    child.allowsSelfCalls = object.allowsSelfCalls;
    nested.set(key, child);
    // A function with methods of its own is both: a method here, and a nested object.
    const method = methodOf(object, key, value);
    child.proxy = (method ? wrapperOf(method) : kind.standIn(child)) as Members;
    child.scopes.push(path);
    return child;
  }

  /** A client for a transaction stands in for the one that began it, and takes the same advice. */
  function adviseClient(object: AdvisedObject, value: object): object | undefined {
    if (clients.has(value)) return clients.get(value);
    const isAlike = (each: AdvisedObject | undefined) =>
      each && isSameKindOfClient(value, each.target);
    // TypeORM's data source hands out another of its `manager`.
    const held = () =>
      Object.keys(object.target).filter((key) => hasSameClass(object.target, key, value));
    const original = [object, ...above].find(isAlike) ??
      held().map((key) => nestedAt(object, key)).find(isAlike);
    if (!original) return undefined;
    if (original.target === value) return original.proxy;

    const { name, registry, scopes, changes, allowsSelfCalls } = original;
    const kind = deepKind(above.filter((each) => each !== original), kindOf(original).paths);
    const client = createObject(value, name, kind, registry, original);
    Object.assign(client, { scopes, changes, allowsSelfCalls });
    clients.set(value, client.proxy = kind.standIn(client) as Members);
    return client.proxy;
  }

  /** A nested object that has joined the bus by itself runs the bus's advice on its own. */
  function withOverlap(method: Method | undefined): Method | undefined {
    if (method && above.length > 0) method.overlaps = methodOfWrapper.get(method.fn);
    return method;
  }

  return {
    ...proxyKind,
    paths,
    nestedIn,
    lastNested: (key) => nested.get(key),

    show(object, key, value) {
      const method = withOverlap(methodOf(object, key, value));
      if (method) return wrapperOf(method);
      const child = isObject(value) && nestedIn(object, key, value);
      return child ? withGuardsChecked(child).proxy : value;
    },

    *methods(object, wanted) {
      for (const method of proxyKind.methods(object)) yield withOverlap(method);
      if (wanted) yield* search(object, wanted);
    },

    // So that a self-call further down is refused at the set-up, and not when it is first read.
    admit(object, registrations) {
      const strict = registrations.filter((each) => each.selfCallsChecked && each.pointcut !== "*");
      for (const method of strict.length > 0 && !object.allowsSelfCalls ? search(object, []) : []) {
        for (const each of method ? strict : []) checkSelfCalls(each, method!.object);
      }
    },

    invoker: (object, key, fn) =>
      invokerOfBuiltIn(object, key, fn) ??
        invokerHandingOut(key, fn, (value) => adviseClient(object, value)),

    // "files.delete" must not also select "vectorStores.files.delete", whose types differ.
    compileName(object, text, isExcluded) {
      const [first, second] = text.split(".");
      if (second === undefined || !nestedAt(object, first!)) return undefined;
      const here = compilePointcut(text, undefined, isExcluded);
      const below = compilePointcut(`${object.name}.${text}`, undefined, isExcluded);
      return (info) => info.name === object.name ? here(info) : below(info);
    },
  };
}

/** The version of each nested object at which its guards were last checked. */
const checkedAt = /* @__PURE__ */ new WeakMap<AdvisedObject, number>();

/** A getter can go round a guard with no advised call, so an object is checked as it is handed out. */
function withGuardsChecked(object: AdvisedObject): AdvisedObject {
  if (checkedAt.get(object) !== versionOf(object)) {
    for (const registration of registrationsOn(object)) checkSelfCalls(registration, object);
    checkedAt.set(object, versionOf(object));
  }
  return object;
}

function hasSameClass(holder: object, key: Key, value: object): boolean {
  const held = Reflect.getOwnPropertyDescriptor(holder, key)?.value;
  return isObject(held) && held.constructor === value.constructor && value.constructor !== Object;
}

function nestedAt(object: AdvisedObject, key: Key): AdvisedObject | undefined {
  const value = readSafely(object.target, key);
  return isObject(value) ? kindOf(object).nestedIn(object, key, value) : undefined;
}

/** The methods at the ends of these paths, and then all others, nearest first. It runs getters. */
function* search(root: AdvisedObject, paths: Key[][]): Generator<Method | undefined> {
  for (const path of paths) {
    const key = path.at(-1)!;
    const holder = path.slice(0, -1)
      .reduce<AdvisedObject | undefined>((object, key) => object && nestedAt(object, key), root);
    if (!holder) continue;
    yield key === "constructor"
      ? constructionOf(holder)
      : methodOf(holder, key, readSafely(holder.target, key));
  }
  const found = new Map<object, AdvisedObject>([[root.target, root]]);
  for (const object of found.values()) {
    yield* proxyKind.methods(object, paths);
    for (const { key } of found.size <= maxSearched ? ordinaryMembersOf(object.target) : []) {
      const child = nestedAt(object, key);
      if (child && !found.has(child.target)) found.set(child.target, child);
    }
  }
}
