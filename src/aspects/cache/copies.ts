// Gives each caller a copy of a result, so that what one of them changes does not reach the next.
import { ownValue } from "../../core/values.ts";
import { type Kind, kindOf, singleUseKindOf, Unfit } from "./plain-data.ts";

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

/**
 * Takes the plain data in `result` apart, as it is now, and returns what puts a copy together. It
 * works through a list, so no depth or cycle can stop it. Class instances cannot be copied and
 * frozen objects need not be, so every copy has the same ones.
 */
export function copierOf(result: unknown): () => unknown {
  if (typeof result !== "object" || result === null) return constant(result);
  const found: [object, Kind][] = [];
  const known = new Map<object, unknown>();

  function refer(value: unknown): unknown {
    if (typeof value !== "object" || value === null) return value;
    if (!known.has(value)) {
      const kind = Object.isFrozen(value) ? undefined : kindOf(value);
      if (!kind) refuseSingleUse(value);
      known.set(value, kind ? new Reference(found.push([value, kind]) - 1) : value);
    }
    return known.get(value);
  }

  const root = refer(result);
  const parts: Part[] = [];
  for (const [object, kind] of found) parts.push(partOf(object, kind, refer));
  // Closures keep these alive, and with them the caller's own result.
  found.length = 0;
  known.clear();
  return assembler(root, parts);
}

const constant = (value: unknown) => () => value;

function assembler(root: unknown, parts: Part[]): () => unknown {
  return () => {
    const copies = parts.map(({ make }) => make());
    parts.forEach(({ link }, index) => link?.(copies[index]!, copies));
    return resolve(root, copies);
  };
}

/** Looks at a shared object and its own fields. Further in lie the likes of a model's connection. */
function refuseSingleUse(shared: object): void {
  const fields = ArrayBuffer.isView(shared) ? [] : Object.keys(shared);
  for (const value of [shared, ...fields.map((key) => ownValue(shared, key))]) {
    const kind = typeof value === "object" && value !== null && singleUseKindOf(value);
    if (kind) throw new Unfit(kind);
  }
}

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

/** A Buffer's own `slice` would share its memory. */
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
