import { received } from "../snapshot/received.ts";

/** Refuses wrong options as something is set up, and not at its first use. */
export interface OptionChecker {
  /** Throws a TypeError unless `ok`. `rule` reads like "logger must be a function". */
  that(ok: unknown, rule: string, value: unknown): void;
  /** `object` is an object, and has no key but the `known` ones. */
  keys(what: string, object: unknown, known: readonly string[]): void;
  /** `value` is a function, or is left out. */
  callback(name: string, value: unknown): void;
  /** `value` is a whole number above 0, or is left out. */
  limit(name: string, value: unknown): void;
}

/** `action` completes "Cannot ...". */
export function optionChecker(action: string): OptionChecker {
  const that: OptionChecker["that"] = (ok, rule, value) => {
    if (!ok) throw new TypeError(`Cannot ${action}: ${rule}, got ${received(value)}`);
  };
  return {
    that,
    keys(what, object, known) {
      const isObject = typeof object === "object" && object && !Array.isArray(object);
      that(isObject, `${what} must be an object`, object);
      for (const key of Object.keys(object as object)) {
        that(known.includes(key), `${what} may hold ${known.join(", ")}`, key);
      }
    },
    callback(name, value) {
      that(value === undefined || typeof value === "function", `${name} must be a function`, value);
    },
    limit(name, value = 1) {
      const isWhole = Number.isInteger(value) || value === Infinity;
      that(isWhole && (value as number) > 0, `${name} must be a whole number above 0`, value);
    },
  };
}
