// A method runs on the target, so its call of `this.remove()` never reaches the proxy. Nothing shows
// such a call but the source text, and a guard that it would go round is refused.
import type { AdvisedObject, Registration } from "./model.ts";
import { matchOf } from "./pointcut.ts";
import { chainOf, isClass, isFunction, type Key, nameOf, refuse } from "./values.ts";

const restByHolder = /* @__PURE__ */ new WeakMap<object, string>();

export function checkSelfCalls(registration: Registration, object: AdvisedObject): void {
  const { selfCallsChecked: checked, pointcut } = registration;
  const { target, name } = object;
  // Under "*" every method is inside the guard.
  if (!checked || pointcut === "*" || checked.has(object)) return;
  if (object.allowsSelfCalls || object.proxy === target) return;

  const guarded = new Set<Key>();
  for (const method of object.kind.methods(object)) {
    if (method && matchOf(registration, method)) guarded.add(method.info.method);
  }
  // A class calls itself by name, and a nested object by its path: `this.client.files.delete()`.
  const selves = ["this", isFunction(target) ? nameOf(target) : name.split(".").slice(1).at(-1)];

  function check(caller: Key, uses: Use[]): void {
    const use = uses.find(([owner, key]) => selves.includes(owner) && guarded.has(key));
    if (!use) return;
    refuse(
      `advise ${name}: ${String(caller)} calls this.${use[1]}, which would go round its guard. ` +
        "Say inPlace: true to guard self-calls (not with deep), or inPlace: false to allow them",
    );
  }

  // An overridden method counts too, since `super` leads to it.
  const holders = guarded.size > 0
    ? chainOf(target).filter((each) => each !== Object.prototype)
    : [];
  for (const holder of holders) {
    const rest = restByHolder.get(holder) ?? restOfClass(holder, target);
    restByHolder.set(holder, rest);
    for (const key of Reflect.ownKeys(holder)) {
      if (guarded.has(key) || key === "constructor") continue;
      const uses = functionsAt(holder, key).flatMap(usesBy);
      check(key, uses);
      // A `#private` method shows only in the source of its class.
      if (uses.some(([, used]) => used[0] === "#" && rest.includes(`${used}(`))) {
        check(key, usesIn(rest));
      }
    }
    // The constructor's own calls are over by now, but not those of its callbacks.
    check("a callback in its constructor", usesIn(String(rest.match(/=>\s*(?:{[^}]*|[^;\n]*)/g))));
  }
  checked.add(object);
}

/** A method or accessor, and what it wraps: wrappers inherit from their function. */
const functionsAt = (holder: object, key: Key): object[] =>
  Object.values(Reflect.getOwnPropertyDescriptor(holder, key) ?? {})
    .flatMap((value) => isFunction(value) && !isClass(value) ? chainOf(value) : [])
    .filter(isFunction);

const sourceOf = (fn: unknown): string => Function.prototype.toString.call(fn);

/** The source of the class that `holder` is, or is the prototype of, less the functions that `target` shows. */
function restOfClass(holder: object, target: object): string {
  const owner = isFunction(holder) ? holder : holder.constructor;
  if (!isClass(owner) || owner !== holder && owner.prototype !== holder) return "";
  const shown = [owner, owner.prototype, target]
    .flatMap((each) => Reflect.ownKeys(each).flatMap((key) => functionsAt(each, key)));
  return shown.reduce<string>((rest, fn) => rest.replace(sourceOf(fn), ""), sourceOf(owner))
    .replace(/(this\.[\w$]+)\s*=\s*\1\.bind/g, "");
}

/** A member that some code reads: `owner.key`. Whatever is known to hold `this` is called so. */
type Use = [owner: string, key: string];

const usesByFunction = /* @__PURE__ */ new WeakMap<object, Use[]>();

function usesBy(fn: object): Use[] {
  // A bound function has no source, but its name tells what it calls.
  const isBound = nameOf(fn) !== (fn as { name: string }).name;
  const uses = usesByFunction.get(fn) ??
    (isBound ? [["this", nameOf(fn)] as Use] : usesIn(sourceOf(fn)));
  usesByFunction.set(fn, uses);
  return uses;
}

const stringOrComment = /((["'`])(?:\\.|(?!\2).)*\2|\\.)|\/\/.*|\/\*[^]*?\*\//g;
const copyOfThis = /(?:([\p{IDC}$]+)|\{([^{}]*)\})\s*=\s*this\b(?!\s*[.[?])/gu;
const access = /(?<![\p{IDC}$])([\p{IDC}$]+)\s*(?:\??\.|\[["'`])\s*(?=(#?[\p{IDC}$]+))/gu;

function usesIn(source: string): Use[] {
  const code = source.replace(stringOrComment, "$1");
  const aliases = ["super"];
  const uses: Use[] = [];
  for (const [, alias, fields = ""] of code.matchAll(copyOfThis)) {
    if (alias) aliases.push(alias);
    for (const key of fields.split(/[\s,:]+/)) uses.push(["this", key]);
  }
  for (const [, owner, key] of code.matchAll(access)) {
    uses.push([aliases.includes(owner!) ? "this" : owner!, key!]);
  }
  return uses;
}
