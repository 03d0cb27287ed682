import { basename, dirname, extname } from "node:path";
import { types } from "node:util";
import { isObject, ownValue } from "../../core/internal.ts";
import { methodPatcher } from "./methods.ts";
import type { Recorder } from "./recorder.ts";
import { valueTracer } from "./targets.ts";
import { isConstructor, nameOf } from "./values.ts";
import type { Writer } from "./writer.ts";

/** What instrumented modules call. None of it throws. */
export interface Agent {
  /** Takes exports early: those under `keys`, or without keys a whole `module.exports`. */
  found(file: string, exports: unknown, ...keys: string[]): void;
  /** Takes a module's namespace or `module.exports`, once it has run. */
  loaded(file: string, exports: unknown): void;
  hasBegun(): boolean;
  /** Names the exports that never got a value in time. */
  finish(): void;
}

/** What to call an export that has no name: its file's, or for an index file its folder's. */
function moduleName(file: string): string {
  const name = basename(file, extname(file));
  return name === "index" && dirname(file) !== "." ? basename(dirname(file)) : name;
}

export function createAgent(record: Recorder, writer: Writer): Agent {
  const traceValue = valueTracer(methodPatcher(record, writer), writer);
  // In a cycle, a re-export gets its value after the module that passes it on has run.
  let unset: { namespace: object; key: string; file: string }[] = [];
  const namespaces = new WeakSet<object>();
  const early = new Map<string, Map<string, unknown>>();
  let hasBegun = false;

  function trace(value: unknown, key: string, file: string): void {
    const name = key === "default"
      ? nameOf(value).replace(/^default$/, "") || moduleName(file)
      : key;
    try {
      if (types.isModuleNamespaceObject(value)) traceNamespace(value as object, file);
      else traceValue(value, name, file, key === "default");
    } catch {
      writer.untraced("unreadable", name, file);
    }
  }

  function traceNamespace(namespace: object, file: string): void {
    if (namespaces.has(namespace)) return;
    namespaces.add(namespace);
    for (const key of Object.getOwnPropertyNames(namespace)) {
      const value = read(namespace, key);
      if (value === undefined) unset.push({ namespace, key, file });
      else trace(value, key, file);
    }
  }

  return {
    found(file, exports, ...keys) {
      hasBegun = true;
      if (!isObject(exports) || types.isProxy(exports)) return;
      if (!keys.length) trace(exports, "default", file);
      if (!early.has(file)) early.set(file, new Map());
      for (const key of keys) {
        const value = ownValue(exports, key);
        early.get(file)!.set(key, value);
        // A plain function may yet turn out to be a method of `module.exports`.
        if (typeof value !== "function" || types.isProxy(value) || isConstructor(value)) {
          trace(value, key, file);
        }
      }
    },
    loaded(file, exports) {
      hasBegun = true;
      unset = unset.filter(({ namespace, key, file }) => {
        const value = read(namespace, key);
        if (value !== undefined) trace(value, key, file);
        return value === undefined;
      });
      if (isObject(exports) && !types.isProxy(exports) && !types.isModuleNamespaceObject(exports)) {
        for (const [key, value] of early.get(file) ?? []) {
          if (!Reflect.getOwnPropertyDescriptor(exports, key)?.get) continue;
          writer.excuse("accessor", `${moduleName(file)}.${key}`, file);
          trace(value, key, file);
        }
      }
      early.delete(file);
      trace(exports, "default", file);
    },
    hasBegun: () => hasBegun,
    finish() {
      for (const { namespace, key, file } of unset) {
        if (isObject(read(namespace, key))) writer.untraced("unset", key, file);
      }
    },
  };
}

function read(namespace: object, key: string): unknown {
  try {
    return Reflect.get(namespace, key);
  } catch {
    return undefined;
  }
}
