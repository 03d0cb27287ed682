import { types } from "node:util";
import { aspect, unwrap } from "../../core/mod.ts";
import { ownValue } from "../../core/internal.ts";
import type { Label, Recorder, Run } from "./recorder.ts";
import { isConstructor } from "./values.ts";
import type { Writer } from "./writer.ts";

export type Owner = Omit<Label, "method">;

/** Advises the methods that `holder` has itself. Asked again, it picks up what has changed. */
export type PatchMethods = (
  holder: object,
  owner: Owner,
  wants: (receiver: object) => boolean,
) => void;

/** The runtime calls these to print, convert or await a value. */
const protocol = /^(?:constructor|then|toJSON|toString|toLocaleString|valueOf|prototype)$/;

export function methodPatcher(record: Recorder, writer: Writer): PatchMethods {
  const wrappers = keepSourceText();
  const standIns = new WeakMap<object, Map<string, object>>();

  // Advice in place on the holder itself would copy inherited methods down, which a program can
  // see, and would refuse the whole of an object that has one frozen method.
  function advise(fn: object, label: Label, wants: (receiver: object) => boolean) {
    // Under its real key, a method such as `hasOwnProperty` would be passed over.
    const standIn = { method: fn };
    // Where a call has no `this`, the core supplies the advised object.
    const run: Run = (call, proceed) =>
      call.target === standIn
        ? Reflect.apply(fn as () => unknown, undefined, call.args)
        : proceed();
    const { method } = aspect(standIn, { use: record(label, wants, run), inPlace: true });
    const wrapper = Object.hasOwn(fn, "prototype") ? withPlainNew(method, fn) : method;
    wrappers.set(wrapper, fn);
    return { standIn, wrapper };
  }

  return (holder, owner, wants) => {
    if (!standIns.has(holder)) standIns.set(holder, new Map());
    const patched = standIns.get(holder)!;
    const aliases = new Map<object, object>();
    for (const method of Object.getOwnPropertyNames(holder)) {
      if (protocol.test(method)) continue;
      const { value, get, set, writable, configurable } = Object.getOwnPropertyDescriptor(
        holder,
        method,
      )!;
      const name = `${owner.name}.${method}`;
      if (get || set) writer.untraced("accessor", name, owner.file);
      if (typeof value !== "function" || wrappers.has(value)) continue;
      if (types.isProxy(value)) writer.untraced("proxy", name, owner.file);
      else if (isConstructor(value) || isGlobalFunction(value)) continue;
      else if (!writable && !configurable) writer.untraced("frozen", name, owner.file);
      else {
        if (!aliases.has(value)) {
          // A decorator has wrapped our wrapper, which must now be silent or calls count twice.
          if (patched.has(method)) unwrap(patched.get(method)!);
          const { standIn, wrapper } = advise(value, { ...owner, method }, wants);
          patched.set(method, standIn);
          aliases.set(value, wrapper);
        }
        Object.defineProperty(holder, method, { value: aliases.get(value) });
      }
    }
  };
}

/** A method that is written as a `function` can be used with `new`, which is no call of the method. */
function withPlainNew(advised: object, fn: object): object {
  const wrapper: object = new Proxy(advised, {
    construct: (_, args, newTarget) =>
      Reflect.construct(
        fn as () => void,
        args,
        newTarget === wrapper ? fn as () => void : newTarget,
      ),
  });
  return wrapper;
}

/** Such as `parseInt`, which a table holds as a value to compare with. */
function isGlobalFunction(fn: object): boolean {
  const name = ownValue(fn, "name");
  return typeof name === "string" && ownValue(globalThis, name) === fn;
}

/**
 * Makes `toString` give a wrapper's text as that of the method behind it, and returns the table of
 * those. Programs read it to send a method to a worker, or for parameter names: to mask a password, say.
 */
function keepSourceText(): WeakMap<object, object> {
  const originals = new WeakMap<object, object>();
  const native = Function.prototype.toString;
  const value = new Proxy(native, {
    apply: (_, fn) => Reflect.apply(native, originals.get(fn) ?? fn, []),
  });
  Reflect.defineProperty(Function.prototype, "toString", { value });
  return originals.set(value, native);
}
