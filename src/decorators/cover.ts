import { type Aspect, completeOptions } from "../core/mod.ts";
import { chainOf } from "../core/internal.ts";
import { memberOf } from "./completion.ts";
import { isClass, type Key } from "./declarations.ts";
import { createStandIn, type Method, type StandIn, standInOf } from "./stand-in.ts";

/** Gives a stand-in to each method that has none. */
export function cover(object: object, use: readonly Aspect[], owner?: object): StandIn[] {
  // The last link is `Object.prototype`.
  const keys = new Set(chainOf(object).slice(0, -1).flatMap(Reflect.ownKeys));
  return [...keys].flatMap((key) => {
    const fn = memberOf(object, key);
    if (typeof fn !== "function" || isClass(fn) || standInOf(fn) || isPlumbing(key)) return [];
    const standIn = createStandIn(key, fn as Method, use, owner);
    const added = Object.hasOwn(object, key) ? {} : { writable: true, configurable: true };
    if (!Reflect.defineProperty(object, key, { ...added, value: standIn.wrapper })) {
      throw refusal(object, `${String(key)} is frozen or sealed`);
    }
    return standIn;
  });
}

const isPlumbing = (key: Key): boolean => key === "constructor" || key === completeOptions;

export const refusal = (object: object, reason: string): TypeError =>
  new TypeError(`Cannot advise ${object.constructor.name}: ${reason}`);
