// Gives each caller a copy of a result, so that what one of them changes does not reach the next.
import { isObject } from "../../core/values.ts";
import { describeKind, type Kind, kindOf, singleUseKindOf, Uncacheable } from "./plain-data.ts";

/** How to make one object of a result again. */
interface Part {
  /** A copy, but for the other parts that it holds. */
  readonly make: () => object;
  /** Puts those in. `copies` has one for each part. */
  readonly link?: (copy: object, copies: object[]) => void;
}

/** Stands for a part among the values that are kept as they are. */
class Reference {
  readonly index: number;

  constructor(index: number) {
    this.index = index;
  }
}

const resolve = (value: unknown, copies: object[]): unknown =>
  value instanceof Reference ? copies[value.index] : value;

/** The `clone` option: a copy of an object that is no plain data, or nothing if there is none. */
export type Clone = (instance: object) => unknown;

/**
 * Takes `result` apart, as it is now, and returns the function that puts a copy together. It works
 * through a list, so no depth or cycle can stop it.
 */
export function copierOf(result: unknown, clone?: Clone): () => unknown {
  if (!isObject(result)) return constant(result);
  const found: object[] = [];
  const references = new Map<object, Reference>();

  function refer(value: unknown): unknown {
    if (!isObject(value)) return value;
    if (!references.has(value)) references.set(value, new Reference(found.push(value) - 1));
    return references.get(value);
  }

  const root = refer(result);
  const parts: Part[] = [];
  let isImmutable = true;
  for (const object of found) {
    const kind = typeof object === "function" ? undefined : kindOf(object);
    const isFrozen = !!kind && freezable.includes(kind) && Object.isFrozen(object);
    const part = kind ? partOf(object, kind, refer) : instancePartOf(object, clone);
    parts.push(isFrozen ? frozen(part) : part);
    isImmutable &&= isFrozen;
  }
  // Closures keep these alive, and with them the caller's own result.
  found.length = 0;
  references.clear();
  return isImmutable ? constant(result) : assembler(root, parts);
}

/** A frozen Map or Date can still be changed. */
const freezable: readonly Kind[] = ["Object", "Dictionary", "Array"];

function frozen({ make, link }: Part): Part {
  return {
    make,
    link(copy, copies) {
      link?.(copy, copies);
      Object.freeze(copy);
    },
  };
}

const constant = (value: unknown) => () => value;

function assembler(root: unknown, parts: Part[]): () => unknown {
  return () => {
    const copies = parts.map(({ make }) => make());
    parts.forEach(({ link }, index) => link?.(copies[index]!, copies));
    return resolve(root, copies);
  };
}

/** An instance may have private state, so only its owner knows how to copy it. */
function instancePartOf(instance: object, clone: Clone | undefined): Part {
  const singleUse = singleUseKindOf(instance);
  if (singleUse) throw new Uncacheable(singleUse);
  const copy = isTypedArray(instance) ? cloneBytes as Clone : clone;
  const template = copy?.(instance);
  if (isObject(template)) return { make: () => copy!(template) as object };
  throw new Uncacheable(`${describeKind(instance)}. Return plain data, or give the cache a clone`);
}

const isTypedArray = (value: object): boolean => ArrayBuffer.isView(value) && "length" in value;

function partOf(object: object, kind: Kind, refer: (value: unknown) => unknown): Part {
  if (kind === "Map") {
    const entries = [...object as Map<unknown, unknown>].map((entry) => entry.map(refer));
    return {
      make: () => new Map(),
      link(copy, copies) {
        for (const [key, value] of entries) {
          (copy as Map<unknown, unknown>).set(resolve(key, copies), resolve(value, copies));
        }
      },
    };
  }
  if (kind === "Set") {
    const members = [...object as Set<unknown>].map(refer);
    return {
      make: () => new Set(),
      link(copy, copies) {
        for (const member of members) (copy as Set<unknown>).add(resolve(member, copies));
      },
    };
  }
  const clone = cloners[kind] as (object: object) => Record<string, unknown>;
  const template = clone(object);
  const links: [key: string, index: number][] = [];
  for (const key of ArrayBuffer.isView(template) ? [] : Object.keys(template)) {
    const value = template[key] = refer(template[key]);
    if (value instanceof Reference) links.push([key, value.index]);
  }
  return {
    make: () => clone(template),
    link(copy, copies) {
      for (const [key, index] of links) (copy as typeof template)[key] = copies[index];
    },
  };
}

/** Works on every typed array. A Buffer's own `slice` would share its memory. */
const cloneBytes = (bytes: Uint8Array): object => Uint8Array.prototype.slice.call(bytes);

const cloners = {
  Object: (object: object) => ({ ...object }),
  Dictionary: (object: object) => Object.assign(Object.create(null), object),
  Array: (array: unknown[]) => array.slice(),
  Date: (date: Date) => new Date(date.getTime()),
  URL: (url: URL) => new URL(url.href),
  RegExp: (pattern: RegExp) => new RegExp(pattern.source, pattern.flags),
  Uint8Array: cloneBytes,
  Buffer: cloneBytes,
};
