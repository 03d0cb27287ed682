import { chainOf, ownValue } from "../../core/values.ts";

/** How an object is shown. */
export type Kind =
  | "fields"
  | "error"
  | "date"
  | "text"
  | "boxed"
  | "map"
  | "set"
  | "pairs"
  | "immutableList"
  | "immutableMap"
  | "binary"
  | "blob"
  | "message"
  | "stream"
  | "opaque";

export interface Shape {
  readonly kind: Kind;
  /** The class name. Empty for a plain object. */
  readonly name: string;
}

const plain: Shape = { kind: "fields", name: "" };
const list: Shape = { kind: "fields", name: "Array" };
const shapes = new WeakMap<object, Shape>();

/**
 * Goes by tags and names along the prototype chain. `instanceof` would miss other realms and
 * packages such as undici, and never returns from a proxy with an endless chain.
 */
export function shapeOf(object: object): Shape {
  const prototype = Object.getPrototypeOf(object);
  if (prototype === Object.prototype || prototype === null) return plain;
  if (prototype === Array.prototype) return list;
  let shape = shapes.get(prototype);
  if (!shape) shapes.set(prototype, shape = classify(prototype));
  return shape;
}

function classify(prototype: object): Shape {
  const chain = chainOf(prototype);
  const inherits = (key: PropertyKey) => chain.some((link) => Object.hasOwn(link, key));
  let name = "";
  let kind: Kind | undefined;
  for (const link of chain) {
    const owner = ownValue(link, "constructor");
    const className = typeof owner === "function" ? textOf(ownValue(owner, "name")) : "";
    const tag = tagOf(link);
    name ||= className || tag;
    kind ??= kindByTag(tag) ?? kindByClass(className, link);
  }
  return { kind: kind ?? kindByMembers(inherits), name: name === "Object" ? "" : name };
}

/**
 * The methods by which query builders and database handles are known. Their fields lead to the whole
 * schema and the connection pool, and say nothing about the call.
 */
const machinery = [
  ["toSQL"], // knex
  ["getSQL"], // Drizzle's statements, tables and columns
  ["toOperationNode"], // Kysely
  ["getSql"], // TypeORM's builders
  ["createQueryBuilder"], // its sources, managers and repositories
  ["selectFrom", "insertInto"], // Kysely's handle
  ["select", "transaction"], // Drizzle's
  ["query", "connect"], // pg, mysql2
  ["commit", "rollback"],
  ["getQueryInterface"], // Sequelize
  ["insertOne", "bulkWrite"], // MongoDB
  ["startSession", "db"],
  ["createCollection", "collection"],
  ["sendCommand", "duplicate"], // Redis
];

function kindByMembers(inherits: (key: PropertyKey) => boolean): Kind {
  // A lazy sequence of Immutable runs its callbacks for each item, and may never reach the next.
  if (inherits("@@__IMMUTABLE_SEQ__@@")) return "opaque";
  if (inherits("@@__IMMUTABLE_KEYED__@@") || inherits("@@__IMMUTABLE_RECORD__@@")) {
    return "immutableMap";
  }
  if (inherits("@@__IMMUTABLE_ITERABLE__@@")) return "immutableList";
  const isIterator = inherits("next") &&
    (inherits(Symbol.iterator) || inherits(Symbol.asyncIterator));
  // A query builder is often a stream as well, and must not be started.
  if (inherits("then") || isIterator) return "opaque";
  if (inherits("pipe") && inherits("on")) return "stream";
  // A value that can write itself as SQL, such as a date, says with `toJSON` that it is data.
  const isMachinery = !inherits("toJSON") && machinery.some((names) => names.every(inherits));
  return isMachinery ? "opaque" : "fields";
}

const textOf = (value: unknown) => typeof value === "string" ? value.slice(0, 100) : "";

function tagOf(prototype: object): string {
  try {
    if (!Object.hasOwn(prototype, Symbol.toStringTag)) return "";
    return textOf(Reflect.get(prototype, Symbol.toStringTag));
  } catch {
    return "";
  }
}

function kindByTag(tag: string): Kind | undefined {
  if (tag === "Map") return "map";
  if (tag === "Set") return "set";
  if (tag === "URL") return "text";
  if (tag === "DOMException") return "error";
  if (/^(?:Symbol|BigInt)$/.test(tag)) return "boxed";
  if (/^(?:(?:Axios)?Headers|FormData|URLSearchParams)$/.test(tag)) return "pairs";
  if (/^(?:(?:Shared)?ArrayBuffer|DataView)$/.test(tag)) return "binary";
  if (/^(?:Blob|File)$/.test(tag)) return "blob";
  if (/^(?:Request|Response)$/.test(tag)) return "message";
  const opaque = /^(?:Promise|Weak(?:Map|Set|Ref)|(?:Async)?Generator|CryptoKey|KeyObject)$/;
  if (opaque.test(tag) || /^(?:Readable|Writable|Transform)Stream$/.test(tag)) return "opaque";
}

/** Built-ins that have no tag. A member tells each from a user's class of the same name. */
function kindByClass(name: string, prototype: object): Kind | undefined {
  const has = (key: string) => Object.hasOwn(prototype, key);
  if (name === "Error" && has("message")) return "error";
  if (name === "Date" && has("getTime")) return "date";
  if (name === "RegExp" && has("exec")) return "text";
  if (name === "TypedArray" && has("byteLength")) return "binary";
  if (/^(?:String|Number|Boolean)$/.test(name) && has("valueOf")) return "boxed";
}

export function isList(value: unknown): value is unknown[] {
  try {
    return Array.isArray(value);
  } catch {
    // A revoked proxy.
    return false;
  }
}
