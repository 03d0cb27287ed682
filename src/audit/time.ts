import { optionChecker } from "../options/mod.ts";

export const STORED_TIME: RegExp = /^(?!0000)\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/;
const GIVEN = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d{1,3})?)?)(Z|[+-]\d\d:\d\d))?$/;

// Records come many to a millisecond, and formatting a Date costs about as much as hashing one.
let lastMilliseconds = 0;
let lastText = "1970-01-01T00:00:00.000Z";

/** Epoch milliseconds as records hold them. Such texts sort as their times do. */
export function formatTime(milliseconds: number): string {
  if (milliseconds !== lastMilliseconds) {
    lastText = new Date(milliseconds).toISOString();
    lastMilliseconds = milliseconds;
  }
  return lastText;
}

export function isStoredTime(text: unknown): text is string {
  if (typeof text !== "string") return false;
  if (text === lastText && text.length === 24 && !text.startsWith("0000")) return true;
  // `Date.parse` alone takes 30 February for a day in March.
  return STORED_TIME.test(text) && !Number.isNaN(Date.parse(text)) &&
    formatTime(Date.parse(text)) === text;
}

function millisecondsOf(value: unknown): number {
  if (typeof value === "number" || value instanceof Date) return +new Date(value);
  const [, day, clock = "00:00", zone = "Z"] = typeof value === "string" && GIVEN.exec(value) || [];
  return isStoredTime(`${day}T00:00:00.000Z`) ? Date.parse(`${day}T${clock}${zone}`) : NaN;
}

/** One end of a query's range, as records hold times. Whatever would be a guess is refused. */
export function parseBound(action: string, name: string, value: unknown): string | undefined {
  if (value === undefined) return undefined;
  const milliseconds = millisecondsOf(value);
  const text = Number.isNaN(milliseconds) ? "" : formatTime(milliseconds);
  const forms = "a date such as 2030-01-31, or a time with its zone such as 2030-01-31T09:00Z";
  optionChecker(action).word(isStoredTime(text), `${name} must be ${forms}`, value);
  return text;
}
