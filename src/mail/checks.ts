import { quote } from "./line.ts";

/** Throws, with the reason in a sentence of the caller's. */
export type Fail = (reason: string) => never;

export function failing(action: string): Fail {
  return (reason) => {
    throw new TypeError(`Cannot ${action}: ${reason}`);
  };
}

/** Names the type alone, as the value may be a body or a secret. */
export function kindOf(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  if (Array.isArray(value)) return "an array";
  if (value instanceof Promise) return "a promise";
  return typeof value === "object" ? "an object" : `a ${typeof value}`;
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return kindOf(value) === "an object";
}

/** Ensures an object with no fields but `known`. `hints` say why a tempting field is not there. */
export function checkFields(
  value: unknown,
  what: string,
  known: readonly string[],
  fail: Fail,
  hints: Readonly<Record<string, string>> = {},
): asserts value is Record<string, unknown> {
  if (!isRecord(value)) fail(`${what} must be an object, got ${kindOf(value)}`);
  for (const [key, field] of Object.entries(value)) {
    if (field === undefined || known.includes(key)) continue;
    const hint = Object.hasOwn(hints, key) ? hints[key] : `Known: ${known.join(", ")}`;
    fail(`unknown field ${quote(key)} in ${what}. ${hint}`);
  }
}

/** The longest wait that a timer can hold. */
const maxNumber = 2 ** 31 - 1;

export function checkNumber(value: unknown, name: string, least: number, fail: Fail): void {
  if (typeof value !== "number") fail(`${name} must be a number, got ${kindOf(value)}`);
  if (!Number.isInteger(value) || value < least || value > maxNumber) {
    fail(`${name} must be a whole number from ${least} to ${maxNumber}, got ${value}`);
  }
}
