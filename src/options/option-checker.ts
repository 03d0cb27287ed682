import { isRecord } from "../core/internal.ts";
import { received, receivedWord } from "./received.ts";

/** Refuses wrong options with a TypeError as something is set up, and not at its first use. */
export interface OptionChecker {
  /** Throws unless `ok`. `rule` reads like "logger must be a function". No text is quoted. */
  that(ok: unknown, rule: string, value: unknown): void;
  /** As `that`, where `value` should be a name or a date. One that looks like it is quoted. */
  word(ok: unknown, rule: string, value: unknown): void;
  /** `object` is an object that sets only `known` keys. `hints` say why a tempting one is not. */
  keys(
    what: string,
    object: unknown,
    known: readonly string[],
    hints?: Readonly<Record<string, string>>,
  ): void;
  /** `value` is one of `choices`. */
  oneOf(name: string, value: unknown, choices: readonly string[]): void;
  /** `value` has this type, or is left out. */
  optional(name: string, value: unknown, type: "string" | "number" | "boolean" | "function"): void;
  /** `value` is a function, or is left out. */
  callback(name: string, value: unknown): void;
  /** `value` is a whole number in this range. */
  count(name: string, value: unknown, least?: number, most?: number): void;
  /** `value` is a whole number from `least` up, or Infinity, or is left out. */
  limit(name: string, value: unknown, least?: 0 | 1): void;
  /** `value` is a path or a `file:` URL, and no server's URL, which later errors would repeat. */
  path(what: string, value: unknown): void;
}

/** `action` completes "Cannot ...". Each error gets the `fields`. */
export function optionChecker(action: string, fields?: object): OptionChecker {
  function refuse(rule: string, got: string): never {
    throw Object.assign(new TypeError(`Cannot ${action}: ${rule}, got ${got}`), fields);
  }
  const optional: OptionChecker["optional"] = (name, value, type) => {
    const actual = typeof value;
    if (value !== undefined && actual !== type) {
      refuse(`${name} must be a ${type}`, received(value));
    }
  };
  return {
    that: (ok, rule, value) => void (ok || refuse(rule, received(value))),
    word: (ok, rule, value) => void (ok || refuse(rule, receivedWord(value))),
    keys(what, object, known, hints) {
      if (!isRecord(object) || object instanceof Promise) {
        refuse(`${what} must be an object`, received(object));
      }
      for (const key of Object.keys(object)) {
        if (known.includes(key) || object[key] === undefined) continue;
        const hint = hints && Object.hasOwn(hints, key) ? `. ${hints[key]}` : "";
        refuse(`${what} may hold ${known.join(", ")}`, receivedWord(key) + hint);
      }
    },
    oneOf(name, value, choices) {
      if (choices.includes(value as string)) return;
      refuse(`${name} must be one of ${choices.join(", ")}`, receivedWord(value));
    },
    optional,
    callback: (name, value) => optional(name, value, "function"),
    count(name, value, least = 1, most = Infinity) {
      const isWhole = Number.isSafeInteger(value);
      if (isWhole && (value as number) >= least && (value as number) <= most) return;
      const got = typeof value === "number" ? String(value) : received(value);
      const range = most === Infinity ? `of at least ${least}` : `from ${least} to ${most}`;
      refuse(`${name} must be a whole number ${range}`, got);
    },
    limit(name, value, least = 1) {
      if (value === undefined || value === Infinity) return;
      if (Number.isInteger(value) && (value as number) >= least) return;
      refuse(
        `${name} must be a whole number${least ? " above 0" : ", 0 or more"}`,
        received(value),
      );
    },
    path(what, value) {
      const rule = `expected the path of ${what}`;
      const isUrl = value instanceof URL;
      if (!isUrl && (typeof value !== "string" || !value)) refuse(rule, received(value));
      if (isUrl ? value.protocol !== "file:" : /^\s*[a-z][a-z\d+.-]+:\/\//i.test(value as string)) {
        refuse(rule, isUrl ? "the URL of a server" : "a string that is a URL");
      }
    },
  };
}
