// Copies what `read` returned, whole and unmasked, so that the method cannot change it any more.
import { createHash } from "node:crypto";
import { chainOf, isObject, isPromiseLike, ownValue } from "../../../core/values.ts";
import { mask, redactionFor, shapeOf } from "../../../support/snapshot/internal.ts";
import { type Json, snapshot } from "../../../support/snapshot/mod.ts";

/** A value that is compared by `identity`, of which a record shows only `shown`. */
export class Opaque {
  readonly identity: string;
  readonly shown: Json;

  constructor(identity: string, shown: Json) {
    this.identity = identity;
    this.shown = shown;
  }
}

/** Objects become Maps, which keep any key in its order. */
export type Copy = null | boolean | number | bigint | string | Opaque | Copy[] | Fields;
export type Fields = Map<string, Copy>;

const MAX_VALUES = 100_000;
const MAX_CHARACTERS = 4_000_000;
const MAX_DEPTH = 64;

function refuse(why: string): never {
  throw new TypeError(`Cannot compare what read returned: ${why}`);
}

const tooLarge = (limit: string): never => refuse(`it has more than ${limit}. Read less of it`);

/** Gives `undefined` where there is no such thing, which a lookup may also say with `null`. */
export function copyOf(value: unknown): Copy | undefined {
  const copy = new Copier().copy(value);
  if (copy instanceof Opaque && !copy.identity) {
    const name = shapeOf(value as object).name || "object";
    refuse(`this ${name} shows no data. Return its fields, or if it is a query, run it`);
  }
  return copy ?? undefined;
}

class Copier {
  readonly #ancestors: object[] = [];
  #values = 0;
  #characters = 0;

  /** Gives `undefined` for what is no data. */
  copy(value: unknown): Copy | undefined {
    if (++this.#values > MAX_VALUES) tooLarge("100,000 values");
    if (typeof value === "function") return undefined;
    if (typeof value === "string" || typeof value === "symbol") return this.#text(String(value));
    if (!isObject(value)) return value as Copy | undefined;
    if (this.#ancestors.includes(value)) return "[Circular]";
    if (this.#ancestors.push(value) > MAX_DEPTH) tooLarge("64 levels");
    const copy = this.#object(value);
    this.#ancestors.pop();
    return copy;
  }

  #text(text: string): string {
    if ((this.#characters += text.length) > MAX_CHARACTERS) tooLarge("4,000,000 characters");
    return text;
  }

  #object(object: object): Copy | undefined {
    if (Array.isArray(object)) return this.#items(object);
    if (isPromiseLike(object)) refuse("it holds a promise or a query. Await that in read");
    switch (shapeOf(object).kind) {
      case "date":
        return (object as Date).toJSON() ?? "Invalid Date";
      case "text":
        return this.#text(String(object));
      case "boxed":
        return this.copy(object.valueOf());
      case "binary":
        return new Opaque(digestOf(object as ArrayBuffer), snapshot(object));
      case "set":
        return sorted(this.#items(object as Set<unknown>));
      case "map":
      case "pairs":
        return this.#entries([...object as Map<unknown, unknown>]);
      case "error":
        return this.#fields([...errorKeys.map(entryOf(object)), ...Object.entries(object)]);
      case "blob":
        return this.copy(snapshot(object));
      case "fields":
      case "immutableList":
      case "immutableMap":
        return this.#instance(object);
      default:
        // A stream, a connection or the like, which is no part of the data.
        return new Opaque("", { $type: shapeOf(object).name || "Object" });
    }
  }

  #items(items: Iterable<unknown>): Copy[] {
    return Array.from(items, (item) => this.copy(item) ?? null);
  }

  /** As fields where each key can be a step of a path, and otherwise as a list of pairs. */
  #entries(entries: [unknown, unknown][]): Copy {
    const names = new Set(entries.flatMap(([key]) => isObject(key) ? [] : String(key)));
    return names.size === entries.length ? this.#fields(entries) : this.#items(entries);
  }

  #fields(entries: [unknown, unknown][]): Fields {
    const fields: Fields = new Map();
    for (const [key, value] of entries) {
      const copy = this.copy(value);
      if (copy !== undefined) fields.set(this.#text(String(key)), copy);
    }
    return fields;
  }

  #instance(object: object): Copy | undefined {
    const { toJSON } = object as { toJSON?: unknown };
    const data: unknown = typeof toJSON === "function" ? toJSON.call(object, "") : object;
    if (data !== object) {
      const copy = this.copy(data);
      if (copy instanceof Map && shapeOf(object).kind === "fields") this.#addOmitted(object, copy);
      return copy;
    }
    const own = Object.entries(object);
    const classes = chainOf(Object.getPrototypeOf(object)).slice(0, -1);
    const getters = classes.flatMap((each) => gettersOf(each, own.length === 0));
    if (own.length + getters.length > 0) {
      return this.#fields([...own, ...getters.map(entryOf(object))]);
    }
    if (classes.some((each) => Object.hasOwn(each, "toString"))) return this.#text(String(object));
    if (!classes.some((each) => usesPrivateField(ownValue(each, "constructor")))) return new Map();
    refuse(`a ${shapeOf(object).name} in it has only private fields. Give it getters or a toJSON`);
  }

  /** A `toJSON` often leaves out the password or the salary. That those changed must still show. */
  #addOmitted(object: object, fields: Fields): void {
    for (const key of Object.keys(object)) {
      const value = ownValue(object, key);
      const isSimple = !isObject(value) || /^(?:date|binary)$/.test(shapeOf(value).kind);
      // Libraries keep their own state under such names.
      if (fields.has(key) || !isSimple || /^[_$]/.test(key)) continue;
      const copy = this.copy(value);
      if (copy === undefined) continue;
      // What is masked by its name has its echoes masked too.
      fields.set(key, redactionFor([]).masksKey(key) ? copy : new Opaque(fingerprint(copy), mask));
    }
  }
}

const errorKeys = ["name", "message", "cause"];

const entryOf = (object: object) => (key: string): [string, unknown] => [
  key,
  Reflect.get(object, key),
];

/** As written, or as a compiler has rewritten it. */
const usesPrivateField = (code: unknown): boolean =>
  typeof code === "function" &&
  /\.#|private(?:Field)?[GS]et/i.test(Function.prototype.toString.call(code));

/**
 * The getters that stand for private fields. Others are left alone where the instance has fields to
 * show, since one may load a relation from the database.
 */
function gettersOf(prototype: object, takesAll: boolean): string[] {
  return Object.entries(Object.getOwnPropertyDescriptors(prototype))
    .filter(([, { get }]) => get && (takesAll || usesPrivateField(get)))
    .map(([key]) => key);
}

/** A Set is the same in any order. A row keeps its place while its id stays. */
function sorted(items: Copy[]): Copy[] {
  const keyOf = (item: Copy) =>
    `${idOf(item) ?? (isObject(item) ? "" : item)} ${fingerprint(item)}`;
  return items.map((item) => ({ item, key: keyOf(item) }))
    .sort((first, second) => first.key < second.key ? -1 : 1).map(({ item }) => item);
}

/** What tells a row from the others in its list, where it has an `id` or `_id`. */
export function idOf(copy: Copy): string | undefined {
  const id = copy instanceof Map ? copy.get("id") ?? copy.get("_id") : undefined;
  return id === undefined || id === null ? undefined : `#${fingerprint(id)}`;
}

function digestOf(binary: ArrayBuffer | ArrayBufferView): string {
  const bytes = ArrayBuffer.isView(binary)
    ? new Uint8Array(binary.buffer, binary.byteOffset, binary.byteLength)
    : new Uint8Array(binary);
  return createHash("sha256").update(bytes).digest("base64");
}

/** A text that two copies share exactly if they hold the same data, in any order of keys. */
export function fingerprint(copy: Copy | undefined): string {
  if (Array.isArray(copy)) return `[${copy.map(fingerprint)}]`;
  if (copy instanceof Map) {
    return `{${[...copy].map(([key, value]) => fingerprint(key) + fingerprint(value)).sort()}}`;
  }
  if (copy instanceof Opaque) return `<${copy.identity}>`;
  if (typeof copy === "string") return `"${copy.length}"${copy}`;
  return typeof copy === "bigint" ? `${copy}n` : String(copy);
}

/** Plain objects and arrays again, for a snapshot to mask. */
export function dataOf(copy: Copy | undefined): unknown {
  if (Array.isArray(copy)) return copy.map(dataOf);
  if (copy instanceof Opaque) return copy.shown;
  if (!(copy instanceof Map)) return copy;
  return Object.fromEntries([...copy].map(([key, value]) => [key, dataOf(value)]));
}
