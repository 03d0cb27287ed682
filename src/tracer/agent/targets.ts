import { types } from "node:util";
import { hiddenMembers } from "../source/hidden-members.ts";
import { isObject, ownValue } from "../../core/internal.ts";
import { findBuiltIns } from "./built-ins.ts";
import type { Owner, PatchMethods } from "./methods.ts";
import { isConstructor, isPlain, nameOf, textOf } from "./values.ts";
import type { Writer } from "./writer.ts";

/** Traces one exported value and the objects and classes inside it. */
export type TraceValue = (
  value: unknown,
  name: string,
  file: string,
  isWholeModule: boolean,
) => void;

const MAX_DEPTH = 4;
const MAX_OBJECTS = 10_000;

const isData = (value: object): boolean =>
  Array.isArray(value) || ArrayBuffer.isView(value) || types.isRegExp(value) ||
  types.isDate(value) || types.isPromise(value);

export function valueTracer(patch: PatchMethods, writer: Writer): TraceValue {
  const isBuiltIn = findBuiltIns();
  const exported = new WeakSet<object>();
  const examined = new WeakSet<object>();
  const isOpen = (value: unknown): value is object =>
    isObject(value) && !types.isProxy(value) && !isBuiltIn(value);

  /** A base class also serves classes that nobody asked to trace. */
  function isOfExport(receiver: unknown): boolean {
    for (; isObject(receiver); receiver = Object.getPrototypeOf(receiver)) {
      if (exported.has(receiver) || types.isProxy(receiver)) return true;
    }
    return false;
  }

  /** Patches each method where it is defined, so that `super` calls show and none counts twice. */
  function traceChain(first: object, owner: Owner): void {
    exported.add(first);
    for (let link: unknown = first; isOpen(link); link = Object.getPrototypeOf(link)) {
      const holder = link;
      const type = typeof holder === "function" ? holder : ownValue(holder, "constructor");
      const name = (holder !== first && nameOf(type)) || owner.name;
      patch(holder, { ...owner, name }, (receiver) => exported.has(holder) || isOfExport(receiver));
      if (type === holder || !isOpen(type) || !isConstructor(type) || examined.has(type)) continue;
      examined.add(type);
      for (const member of hiddenMembers(textOf(type))) {
        if (Object.hasOwn(first, member.name)) continue;
        writer.untraced(member.reason, `${name}.${member.name}`, owner.file);
      }
    }
  }

  return (root, rootName, file, isWholeModule) => {
    const seen = new Set<object>();
    const queue: [unknown, string, number][] = [[root, rootName, 0]];
    for (const [value, name, depth] of queue) {
      if (!isObject(value) || seen.has(value)) continue;
      if (seen.add(value).size > MAX_OBJECTS) return writer.untraced("too-large", rootName, file);
      if (types.isProxy(value)) {
        if (!depth || typeof value !== "function") writer.untraced("proxy", name, file);
        continue;
      }
      if (isData(value) || types.isModuleNamespaceObject(value)) continue;
      const isFunction = typeof value === "function";
      const isInstance = !isFunction && !isPlain(value);
      if (isBuiltIn(value) || (isInstance && isBuiltIn(Object.getPrototypeOf(value)))) {
        if (!depth) writer.untraced("built-in", name, file);
        continue;
      }
      if (isConstructor(value)) {
        const own = nameOf(value);
        const owner = { file, name: /^_?(?:default|\w+_default|exports)?$/.test(own) ? name : own };
        const prototype = ownValue(value, "prototype") as object;
        const isBare = isPlain(prototype) && Reflect.ownKeys(prototype).length < 2;
        if (isBare && !/^class\b/.test(textOf(value))) writer.untraced("function", name, file);
        traceChain(prototype, owner);
        traceChain(value, { ...owner, static: true });
      } else if (isFunction && depth) continue;
      else if (isFunction) {
        writer.untraced("function", name, file);
        patch(value, { file, name }, () => true);
      } else traceChain(value, { file, name });
      // An instance's fields are its state, not its interface.
      if (isInstance || depth === MAX_DEPTH) continue;
      for (const key of Object.keys(value)) {
        const member = ownValue(value, key);
        const path = isWholeModule && !depth ? key : `${name}.${key}`;
        if (isObject(member)) queue.push([member, path, depth + 1]);
      }
    }
  };
}
