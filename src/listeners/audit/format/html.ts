// One page that needs no script and loads nothing. Every text from a record passes through `escape`.
import { diffWordsWithSpace } from "diff/lib/diff/word.js";
import { escapeUTF8 } from "entities/escape";
import type { AuditChange, AuditRecord } from "../record.ts";
import { STYLE } from "./style.ts";
import {
  changesNoteOf,
  clockIn,
  counted,
  fieldOf,
  fieldsOf,
  kindOf,
  MAX_DEPTH,
  messageOf,
  outcomeOf,
  placeholderOf,
  sidesOf,
  type Status,
  statusOf,
  textOf,
  TOO_DEEP,
  visible,
  whatOf,
} from "./wording.ts";

const POLICY = "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'";

/** How a record holds a date. */
const DATE = /^(\d{4}-\d\d-\d\d)T(\d\d:\d\d:\d\d)(?:\.000|(\.\d{3}))Z$/;

const escape = (value: string): string => escapeUTF8(visible(value));

/** `bdi` keeps right-to-left text from reordering what stands beside it. */
const text = (value: string): string => `<bdi>${escape(value)}</bdi>`;

/** Our own words in the place of a value. They look different from any that a user can write. */
const remark = (words: string): string => `<i>${escape(words)}</i>`;

const classOf = (status: Status): string => status.toLowerCase().replace(" ", "-");

function valueOf(value: unknown, depth = 0): string {
  const placeholder = placeholderOf(value);
  if (placeholder) return remark(placeholder);
  if (value === "***") return remark("(hidden)");
  if (typeof value !== "object") return text(String(value).replace(DATE, "$1 $2$3 UTC"));
  if (depth >= MAX_DEPTH) return remark(TOO_DEEP);
  if (!Array.isArray(value)) return listOf(fieldsOf(value!), depth + 1);
  return `<ol>${value.map((item) => `<li>${valueOf(item, depth + 1)}</li>`).join("")}</ol>`;
}

function listOf(fields: [string, unknown][], depth: number): string {
  const rows = fields.filter(([, value]) => value !== undefined).map(([key, value]) =>
    `<div><dt>${text(key)}</dt><dd>${valueOf(value, depth)}</dd></div>`
  );
  return `<dl>${rows.join("")}</dl>`;
}

/** Both sides of a change. In a long text, the words that differ are marked. */
function markupOf(from: unknown, to: unknown): [from: string, to: string] {
  const isLong = (value: unknown): value is string =>
    typeof value === "string" && value.length > 40;
  const runs = isLong(from) && isLong(to) && diffWordsWithSpace(from, to, { maxEditLength: 100 });
  if (!runs) return [valueOf(from), valueOf(to)];
  const side = (other: "added" | "removed") =>
    runs.filter((run) => !run[other]).map(({ value, added, removed }) =>
      added || removed ? `<mark>${escape(value)}</mark>` : escape(value)
    ).join("");
  return [`<bdi>${side("added")}</bdi>`, `<bdi>${side("removed")}</bdi>`];
}

function changeRow(change: AuditChange): string {
  const kind = kindOf(change);
  const [from, to] = sidesOf(change);
  const [old, now] = markupOf(from, to);
  const absent = (words: string) => `<td class="absent">${remark(words)}</td>`;
  // Masking and cutting can leave two values that read the same.
  const isAlike = kind === "changed" && textOf(from) === textOf(to);
  const cells = [
    `<th scope="row">${text(fieldOf(change))}${isAlike ? ` ${remark("(changed)")}` : ""}</th>`,
    kind === "added" ? absent("(not set)") : `<td class="from">${old}</td>`,
    kind === "removed" ? absent("(removed)") : `<td class="to">${now}</td>`,
  ];
  return `<tr>${cells.join("")}</tr>`;
}

function changesTable({ changes, rolledBack }: AuditRecord): string {
  if (!changes?.length) return "";
  const headings = ["Field", "From", rolledBack ? "To (not saved)" : "To"]
    .map((heading) => `<th scope="col">${heading}</th>`);
  const rows = changes.map(changeRow).join("\n");
  return `<table><thead><tr>${headings.join("")}</tr></thead><tbody>\n${rows}\n</tbody></table>`;
}

function notesOf(record: AuditRecord): string {
  if (record.erased) return "<p>Who did what has been erased. The record keeps its place.</p>";
  const { outcome, error, rolledBack, changesError } = record;
  const changesNote = changesNoteOf(record);
  return [
    outcome === "throw" && `<p class="error">${text(messageOf(error ?? null))}</p>`,
    rolledBack && `<p class="undone">This was undone: the database kept none of it.</p>`,
    changesNote &&
    `<p${changesError === undefined ? "" : ' class="error"'}>${text(changesNote)}</p>`,
  ].filter(Boolean).join("");
}

function detailsOf(record: AuditRecord): string {
  const { args, payload, result, context, erasure, pruned } = record;
  const fields = Object.entries({
    Input: args ?? payload,
    Result: result,
    Context: context,
    "Erased records": erasure && Object.keys(erasure.stubs).join(", "),
    "Older than": pruned?.before,
    "Fault among them": (erasure ?? pruned)?.fault,
  }).filter(([, value]) => value !== undefined);
  return fields.length > 0
    ? `<details><summary>Details</summary>${listOf(fields, 0)}</details>`
    : "";
}

function articleOf(record: AuditRecord, time: string): string {
  const { sequence, actor, subjects, erased, rolledBack } = record;
  const classes = classOf(statusOf(record)) + (rolledBack ? " unsaved" : "");
  const who = actor === undefined ? remark("No user recorded") : `By <b>${text(actor)}</b>`;
  const about = subjects?.length ? ` · About ${subjects.map(text).join(", ")}` : "";
  return `<article class="${classes}">
<p class="when"><time datetime="${escape(record.time)}">${escape(time)}</time> <span>Record ${
    escape(String(sequence))
  }</span></p>
<div class="body">
<header><h2>${text(whatOf(record))}</h2><strong>${outcomeOf(record)}</strong></header>
${erased ? "" : `<p class="who">${who}${about}</p>`}${notesOf(record)}
${changesTable(record)}${detailsOf(record)}
</div>
</article>`;
}

function summaryOf(records: readonly AuditRecord[], timeZone: string): string {
  if (records.length === 0) return "No records.";
  const statuses = records.map(statusOf);
  const counts = (["Failed", "Rolled back", "Erased"] as const).flatMap((status) => {
    const { length } = statuses.filter((each) => each === status);
    return length > 0 ? `, ${length.toLocaleString("en")} ${status.toLowerCase()}` : [];
  });
  return `${counted(records.length, "record")}${counts.join("")}. Times are in ${
    escape(timeZone)
  }.`;
}

export function formatHtml(
  records: readonly AuditRecord[],
  timeZone: string,
  title: string,
): string {
  const clock = clockIn(timeZone);
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${escape(title)}</title>
<style>${STYLE}</style>
</head>
<body>
<main>
<h1>${text(title)}</h1>
<p class="summary">${summaryOf(records, timeZone)}</p>
${records.map((record) => articleOf(record, clock(record.time))).join("\n")}
</main>
</body>
</html>
`;
}
