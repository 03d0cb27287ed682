// How pointcuts, advice and snapshots see a woven function. All of it comes from the source, and
// is the same for each closure of the function, before its first call and after minifying.
import { type Callable, define, type Key } from "../../core/values.ts";
import type { Info } from "../../core/internal.ts";
import type { WovenFunction } from "../rewriter/internal.ts";
import { declareParameters } from "../../support/snapshot/internal.ts";

/** `src.services.orders.Cart`, for a method of `Cart` in `src/services/orders.ts`. */
export function callNameOf({ path, owner }: Pick<WovenFunction, "path" | "owner">): string {
  const segments = path.replace(/\.[^./\\]+$/, "").split(/[/\\]/);
  return [...segments, owner ?? ""].filter((segment) => /[^.]/.test(segment)).join(".");
}

const standIns = new WeakMap<WovenFunction, Callable>();

/** A function of the same name, kind and parameters, for `call.fn`. */
export function standInFor(fn: WovenFunction): Callable {
  const known = standIns.get(fn);
  if (known) return known;
  const standIn = blankOf(fn);
  define(standIn, "name", fn.name);
  define(standIn, "length", fn.parameters.length);
  const names = fn.parameters.map((name) => name ?? undefined);
  declareParameters(standIn, { names, rest: fn.rest });
  standIns.set(fn, standIn);
  return standIn;
}

function blankOf({ name, isAsync, isGenerator }: WovenFunction): Callable {
  const blank = (): never => {
    throw new TypeError(`Cannot call ${name} through call.fn, since it is woven. Use proceed()`);
  };
  const kind = `${isAsync ? "Async" : ""}${isGenerator ? "Generator" : ""}Function`;
  define(blank, Symbol.toStringTag, kind);
  return blank;
}

/** The function under each of its names. `type` is its class, once that is defined. */
export function infosOf(fn: WovenFunction, type: { prototype: object } | undefined): Info[] {
  const shared = {
    target: targetOf(fn, type),
    name: callNameOf(fn),
    fn: standInFor(fn),
    tags: [],
    methodTags: [],
    ...(fn.kind === "get" || fn.kind === "set") && { namedOnly: true },
    // A subclass may inherit it, and be what a pointcut names.
    ...(type || fn.owner) && { isShared: true },
  };
  return [fn.name, ...fn.alias ? [fn.alias] : []].map((name) => ({
    ...shared,
    method: keyOf(name),
  }));
}

function keyOf(name: string): Key {
  const [, wellKnown, registered] = /^\[Symbol\.(?:(\w+)|for\(["'`](.*)["'`]\))\]$/.exec(name) ??
    [];
  if (registered) return Symbol.for(registered);
  const symbol = wellKnown && Reflect.get(Symbol, wellKnown);
  return typeof symbol === "symbol" ? symbol : name;
}

/** What type patterns go by: the class, or an empty one with the name of the owner. */
function targetOf(fn: WovenFunction, type: { prototype: object } | undefined): object {
  if (!type && !fn.owner) return Object.freeze({});
  if (!type) define(type = class {}, "name", fn.owner!.slice(fn.owner!.lastIndexOf(".") + 1));
  return fn.isStatic ? type : type.prototype;
}
