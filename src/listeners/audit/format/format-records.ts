import * as v from "valibot";
import { check, oneOf, optionsOf, receivedWord, satisfying } from "../../../support/options/mod.ts";
import { isRecord } from "../../../support/values.ts";
import type { AuditRecord } from "../record.ts";
import { formatCsv } from "./csv.ts";
import { formatHtml } from "./html.ts";
import { clockIn } from "./wording.ts";

/** The options of {@link formatRecords}. */
export interface FormatRecordsOptions {
  /** The page's heading. Default: `"Audit trail"`. */
  readonly title?: string;
  /** Such as `"Europe/Berlin"`. Default: `"UTC"`. */
  readonly timeZone?: string;
}

function isTimeZone(zone: unknown): boolean {
  try {
    return typeof zone === "string" && !!clockIn(zone);
  } catch {
    return false;
  }
}

/**
 * Formats records for people: who did what and when, the outcome, and each change. `"html"` gives a
 * self-contained page with no script. `"csv"` gives a row for each change, with spreadsheet
 * formulas escaped.
 *
 * @remarks Records keep the given order. In CSV, a record with no changes has one row.
 *
 * @example
 * ```ts
 * import { createAuditMemory, formatRecords } from "callweave/audit";
 *
 * const store = createAuditMemory();
 * await store.append({ time: new Date().toISOString(), type: "shop.opened", outcome: "event" });
 * const { records } = await store.query();
 * console.log(formatRecords(records, "csv"));
 * ```
 */
export function formatRecords(
  records: readonly AuditRecord[],
  format: "csv" | "html",
  options: FormatRecordsOptions = {},
): string {
  const action = "format the audit records";
  const isAuditRecord = (record: unknown) => isRecord(record) && typeof record.time === "string";
  const list = v.array(
    satisfying(isAuditRecord, "must hold audit records"),
    "must be an array, such as the records of a query's page",
  );
  check(action, list, records, { name: "records" });
  check(action, oneOf(["csv", "html"]), format, { name: "the format" });
  const schema = optionsOf({
    title: v.optional(v.string(), "Audit trail"),
    timeZone: v.optional(
      satisfying<string>(isTimeZone, "must be a time zone such as Europe/Berlin", receivedWord),
      "UTC",
    ),
  });
  const { title, timeZone } = check(action, schema, options);
  return format === "csv" ? formatCsv(records, timeZone) : formatHtml(records, timeZone, title);
}
