import { readArray, readMap, readPairs, readSet } from "./collections.ts";
import { readError } from "./errors.ts";
import { readFields } from "./fields.ts";
import type { Json } from "./json.ts";
import { type Shape, shapeOf } from "./kinds.ts";
import type { Walk } from "./walk.ts";

/** Shows an object by its contents. */
export function readContainer(walk: Walk, object: object, shape: Shape): Json {
  switch (shape.kind) {
    case "error":
      return readError(walk, object, shape.name);
    case "map":
      return readMap(walk, object as Iterable<[unknown, unknown]>, shape.name);
    case "set":
      return readSet(walk, object as Iterable<unknown>, shape.name);
    case "pairs":
      return readPairs(walk, object as Iterable<[string, unknown]>, shape.name);
  }
  // Asked with `in`, since an RPC client makes up a remote method for any name that is read.
  const toJSON = "toJSON" in object && object.toJSON;
  // A `toJSON` that throws makes the object unreadable: its fields may be what it was hiding.
  const data: unknown = typeof toJSON === "function" ? toJSON.call(object, "") : object;
  if (data !== object) {
    const isRecord = typeof data === "object" && data && shapeOf(data).kind === "fields";
    if (!isRecord) return walk.value(data);
  }
  return Array.isArray(data) ? readArray(walk, data) : readFields(walk, data as object, shape.name);
}
