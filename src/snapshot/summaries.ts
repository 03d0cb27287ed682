import type { Json, JsonObject } from "./json.ts";
import type { Shape } from "./kinds.ts";
import type { Walk } from "./walk.ts";

/** Describes an object that is not shown by its contents, without consuming it. */
export function summarise(walk: Walk, object: object, { kind, name }: Shape): Json | undefined {
  const get = (key: string) => readQuietly(object, key);
  const describe = (facts: Record<string, unknown>) => {
    const summary: JsonObject = { $type: walk.note(name || "Object") };
    for (const [key, fact] of Object.entries(facts)) {
      if (typeof fact === "number" || (typeof fact === "string" && fact)) {
        summary[walk.note(key)] = walk.child(key, fact);
      }
    }
    walk.budget -= 8;
    return summary;
  };
  switch (kind) {
    case "date":
      return walk.text(String((object as Date).toJSON() ?? "Invalid Date"));
    case "text":
      return walk.text(String(object));
    case "boxed": {
      const value: unknown = object.valueOf();
      return typeof value === "object" ? describe({}) : walk.value(value);
    }
    case "binary":
      return describe({ size: get("byteLength") });
    case "blob":
      // In Bun a File has the prototype of a Blob.
      if (name === "Blob" && get("name")) name = "File";
      return describe({ name: get("name"), type: get("type"), size: get("size") });
    case "message":
      return describe({ method: get("method"), url: get("url"), status: get("status") });
    case "stream":
      return describe({
        method: get("method"),
        // Express rewrites `url` inside a router.
        url: get("originalUrl") ?? get("url"),
        path: get("url") ? undefined : get("path"),
        status: get("statusCode"),
      });
    case "opaque":
      return describe({});
  }
}

/** Reads a property that built-ins keep behind a getter. */
export function readQuietly(object: object, key: string): unknown {
  try {
    return (object as Record<string, unknown>)[key];
  } catch {
    return undefined;
  }
}
