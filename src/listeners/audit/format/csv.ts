// RFC 4180, in which no cell is taken for a formula.
import { maskAndCut } from "../../../support/snapshot/internal.ts";
import type { AuditRecord } from "../record.ts";
import {
  changesNoteOf,
  clockIn,
  fieldOf,
  kindOf,
  messageOf,
  outcomeOf,
  sidesOf,
  textOf,
  visible,
  whatOf,
} from "./wording.ts";

/** Without it, Excel reads the file in the system's code page. */
const BYTE_ORDER_MARK = "\ufeff";
/** Excel spills a cell of over 32,767 characters into the next row. */
const MAX_CELL_LENGTH = 32_000;

/**
 * Where a formula could begin: at the start, and after what ends a cell for a spreadsheet that splits
 * at semicolons or tabs, and so does not see our quotes.
 */
const FORMULA = /(^|[;\t\n])(?=[ "\u00a0\u3000]*[=+\-@\uff1d\uff0b\uff0d\uff20])/g;
/** A spreadsheet would drop the zeros, round the digits, or read an exponent. */
const MANGLED_NUMBER = /^(?:0\d+|[\d.]{17,}|\d{16}|\d+e\d+)$/i;
const PLAIN_NUMBER = /^-?(?!\d{16}|.{17})(?:0|[1-9]\d*)(?:\.\d+)?$/;

function cellOf(value: unknown): string {
  const text = textOf(value);
  if (text === "" || PLAIN_NUMBER.test(text)) return text;
  const safe = MANGLED_NUMBER.test(text) ? `'${text}` : visible(text).replace(FORMULA, "$1'");
  return `"${maskAndCut(safe, [], MAX_CELL_LENGTH).replaceAll('"', '""')}"`;
}

/** One row for each change, so that a filter on a field finds who changed it. */
function rowsOf(record: AuditRecord, time: string): unknown[][] {
  const { sequence, actor, subjects, outcome, error, args, payload, result, context } = record;
  const head = [
    sequence,
    time,
    actor,
    whatOf(record),
    subjects?.join(", ") || undefined,
    outcomeOf(record),
  ];
  const changes = (record.changes ?? []).map((change) => [
    kindOf(change),
    fieldOf(change),
    ...sidesOf(change),
  ]);
  const notes = [
    outcome === "throw" && error !== undefined && messageOf(error),
    changesNoteOf(record),
  ];
  const details = [notes.filter(Boolean).join("\n") || undefined, args ?? payload, result, context];
  // The details may be long, so only a record's first row has them.
  return (changes.length > 0 ? changes : [Array(4)]).map((change, index) => [
    ...head,
    ...change,
    ...index === 0 ? details : Array(details.length),
  ]);
}

export function formatCsv(records: readonly AuditRecord[], timeZone: string): string {
  const clock = clockIn(timeZone);
  const headings = [
    ...["Record", `When (${timeZone})`, "Who", "What", "About", "Outcome"],
    ...["Change", "Field", "From", "To"],
    ...["Note", "Input", "Result", "Context"],
  ];
  const rows = [headings, ...records.flatMap((record) => rowsOf(record, clock(record.time)))];
  return BYTE_ORDER_MARK + rows.map((row) => `${row.map(cellOf).join(",")}\r\n`).join("");
}
