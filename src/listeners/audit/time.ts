import * as v from "valibot";
import { isoTime } from "../../support/iso-time.ts";
import { receivedWord, satisfying } from "../../support/options/mod.ts";

export const STORED_TIME: RegExp = /^(?!0000)\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/;

/** ISO 8601, and the looser forms that PostgreSQL, `date`, git and Go print. */
const GIVEN =
  /^(?<day>\d{4}-\d\d-\d\d)(?:[T ](?<clock>\d\d:\d\d)(?::(?<seconds>\d\d)(?:[.,](?<fraction>\d{1,9}))?)? ?(?:Z|UTC|GMT|(?<hours>[+-]\d\d)(?::?(?<minutes>\d\d))?(?: [A-Z]{3,5})?))?$/i;

/** From 2001 on. Fewer digits may be seconds, a year or a date, and more a date with its time. */
const EPOCH_MILLISECONDS = /^\d{13}$/;

// A record's time is checked just after it is formatted, and the last text needs no check.
let lastMilliseconds = 0;
let lastText = "1970-01-01T00:00:00.000Z";

/** Epoch milliseconds as records hold them. Such texts sort as their times do. */
export function formatTime(milliseconds: number): string {
  if (milliseconds !== lastMilliseconds) {
    lastText = isoTime(milliseconds);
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

function parseTime(text: string): number {
  if (EPOCH_MILLISECONDS.test(text)) return Number(text);
  const { day, clock = "00:00", seconds = "00", fraction = "", hours = "+00", minutes = "00" } =
    GIVEN.exec(text)?.groups ?? {};
  if (!isStoredTime(`${day}T00:00:00.000Z`)) return NaN;
  // Records have whole milliseconds, so rounding a bound up changes no comparison with one.
  const milliseconds = Math.ceil(Number(fraction.padEnd(9, "0")) / 1e6);
  return Date.parse(`${day}T${clock}:${seconds}${hours}:${minutes}`) + milliseconds;
}

function toStoredTime(value: unknown): string | undefined {
  const time = typeof value === "string" ? parseTime(value.trim()) : value;
  const date = new Date(typeof time === "number" || time instanceof Date ? time : NaN);
  return Number.isNaN(+date) ? undefined : date.toISOString();
}

/** One end of a range, which becomes a time as records hold it. What would be a guess is refused. */
export function timeBound(): v.GenericSchema<unknown, string> {
  const rule = "must be a date such as 2030-01-31, a time with its zone such as " +
    "2030-01-31T09:00Z, or epoch milliseconds";
  return v.pipe(
    satisfying((value) => isStoredTime(toStoredTime(value)), rule, receivedWord),
    v.transform((value) => toStoredTime(value)!),
  );
}
