import { createRequire } from "node:module";
import process from "node:process";
import { types } from "node:util";
import { isObject, ownValue } from "../../core/internal.ts";
import { nameOf, textOf } from "./values.ts";

/** Those that programs extend or pass on, and that have no effect when loaded. */
const MODULES = "assert async_hooks buffer child_process crypto dgram events fs fs/promises http " +
  "https net os path perf_hooks readline stream string_decoder timers timers/promises tls tty " +
  "url util vm worker_threads zlib";

/**
 * Tells the runtime's own objects, classes and prototypes, which must never be patched. Much of a
 * runtime is written in JavaScript, so being native is not the whole test.
 */
export function findBuiltIns(): (value: object) => boolean {
  const known = new WeakSet<object>([globalThis, process]);
  const add = (value: unknown): void => {
    for (; isObject(value) && !types.isProxy(value); value = Object.getPrototypeOf(value)) {
      if (known.has(value)) return;
      known.add(value);
      if (typeof value === "function") add(ownValue(value, "prototype"));
    }
  };
  const addWithMembers = (holder: object): void => {
    add(holder);
    for (const key of Reflect.ownKeys(holder)) add(ownValue(holder, key));
  };
  const load = createRequire(process.execPath);
  for (const name of MODULES.split(" ")) addWithMembers(load(`node:${name}`));
  addWithMembers(globalThis);
  // Many global classes are behind getters that load them, so each is fetched only on suspicion.
  const globals = new Set(Reflect.ownKeys(globalThis));

  return (value) => {
    if (known.has(value)) return true;
    const fn = typeof value === "function" ? value : ownValue(value, "constructor");
    if (typeof fn !== "function" || types.isProxy(fn)) return false;
    if (fn !== value && ownValue(fn, "prototype") !== value) return false;
    const name = nameOf(fn);
    if (globals.has(name) && Reflect.get(globalThis, name) === fn) return true;
    return /^function [\w$]*\(\) \{\s*\[native code\]\s*\}$/.test(textOf(fn)) &&
      !!name && !name.startsWith("bound ");
  };
}
