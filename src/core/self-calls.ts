// A method runs on the target, so its call of `this.remove()` never reaches the proxy. Nothing shows
// such a call but the method's source text, and a guard that it would go round is refused.
import type { AdvisedObject, Registration } from "./model.ts";
import { matchOf } from "./pointcut.ts";
import { chainOf, isClass, isFunction, type Key, nameOf, ownValue, refuse } from "./values.ts";

const usesByFunction = /* @__PURE__ */ new WeakMap<object, string[]>();

export function checkSelfCalls(registration: Registration, object: AdvisedObject): void {
  const { selfCallsChecked: checked } = registration;
  const { target, name } = object;
  if (!checked || checked.has(object) || object.allowsSelfCalls || object.proxy === target) return;

  const guarded = new Set<Key>();
  for (const method of object.kind.methods(object)) {
    if (method && matchOf(registration, method)) guarded.add(method.info.method);
  }
  // An overridden method counts too, since `super` leads to it.
  for (const holder of guarded.size > 0 ? chainOf(target) : []) {
    for (const key of holder === Object.prototype ? [] : Reflect.ownKeys(holder)) {
      if (guarded.has(key) || key === "constructor") continue;
      const uses = functionsAt(holder, key).flatMap((fn) => usesBy(fn, nameOf(target)));
      if (uses.some((use) => use[0] === "#")) uses.push(...usesByPrivateMembers(holder));
      const callee = uses.find((use) => guarded.has(use));
      if (callee === undefined) continue;
      refuse(
        `advise ${name}: ${String(key)} calls this.${callee}, which would go round its guard. ` +
          "Say inPlace: true to guard self-calls, or inPlace: false to allow them",
      );
    }
  }
  checked.add(object);
}

/** A method or accessor, and what it wraps: wrappers inherit from their function. */
const functionsAt = (holder: object, key: Key): object[] =>
  Object.values(Reflect.getOwnPropertyDescriptor(holder, key) ?? {})
    .flatMap((value) => isFunction(value) && !isClass(value) ? chainOf(value) : [])
    .filter(isFunction);

const sourceOf = (fn: unknown): string => Function.prototype.toString.call(fn);

function usesBy(fn: object, className: string): string[] {
  const { name } = fn as { name: string };
  const uses = usesByFunction.get(fn) ??
    (name === nameOf(fn) ? usesIn(sourceOf(fn), className) : [nameOf(fn)]);
  usesByFunction.set(fn, uses);
  return uses;
}

/** A `#private` method shows only in the source of its class, between the public ones. */
function usesByPrivateMembers(holder: object): string[] {
  const owner = isFunction(holder) ? holder : holder.constructor;
  const shown = [owner, ownValue(owner, "prototype") as object]
    .flatMap((each) => Reflect.ownKeys(each).flatMap((key) => functionsAt(each, key)));
  return usesIn(
    shown.reduce<string>((rest, fn) => rest.replace(sourceOf(fn), ""), sourceOf(owner)),
    "",
  );
}

/** The members that `source` reads from `this`, from a variable that holds it, or from its class. */
function usesIn(source: string, className: string): string[] {
  const code = source.replace(/^\s*(?:\/\/|\/?\*[\s*]).*/gm, "");
  const selves = ["this", "super", className];
  const uses: string[] = [];
  for (
    const [, alias, fields] of code.matchAll(/(?:([\w$]+)|{([^{}]*)})\s*=\s*this\b(?!\s*[.[?])/g)
  ) {
    if (alias) selves.push(alias);
    else uses.push(...fields!.split(/[^\w$]+/));
  }
  for (const [, owner, key] of code.matchAll(/([\w$]+)\s*(?:\??\.|\[["'`])\s*(#?[\w$]+)/g)) {
    if (selves.includes(owner!)) uses.push(key!);
  }
  return uses;
}
