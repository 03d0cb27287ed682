import type { AuditChange, AuditRecord } from "../../listeners/audit/mod.ts";
import { printable } from "../../support/snapshot/internal.ts";

const HEADINGS = ["SEQ", "TIME", "ACTOR", "CALL OR EVENT", "OUTCOME", "MS", "DETAILS"];
const MAX_WIDTHS = [16, 24, 28, 44, 11, 12];
const NUMERIC = ["SEQ", "MS"];

// Near enough for aligning: marks take no column, and East Asian characters and emoji take two.
const WIDE = /[\p{sc=Han}\p{sc=Hangul}\u3000-\u30ff\uff01-\uff60\p{Emoji_Presentation}]/u;
const widthOfCharacter = (character: string) =>
  /[\p{M}\p{Cf}]/u.test(character) ? 0 : WIDE.test(character) ? 2 : 1;
const widthOf = (text: string) =>
  [...text].reduce((sum, character) => sum + widthOfCharacter(character), 0);

function cut(text: string, width: number): string {
  const characters = [...printable(text.slice(0, 4 * width))];
  if (text.length <= 4 * width && widthOf(characters.join("")) <= width) return characters.join("");
  let used = 0;
  return `${
    characters.filter((character) => (used += widthOfCharacter(character)) < width).join("")
  }…`;
}

const changeOf = ({ path, from, to }: AuditChange): string =>
  `${path.join(".") || "value"}: ${JSON.stringify(from) ?? "-"} -> ${JSON.stringify(to) ?? "-"}`;

function detailsOf(record: AuditRecord): string {
  const { outcome, args, error, payload, pruned, erasure, changes } = record;
  if (erasure) return `records ${Object.keys(erasure.stubs).join(", ")}`;
  if (pruned) return `up to ${pruned.sequence}, from before ${pruned.before}`;
  if (outcome === "return" && changes?.length) return changes.map(changeOf).join(", ");
  if (outcome !== "throw") return JSON.stringify(outcome === "event" ? payload : args) ?? "";
  const { name = "Error", message } = Object(error);
  const isError = typeof name === "string" && typeof message === "string";
  return isError ? `${name}: ${message}` : JSON.stringify(error) ?? "";
}

const outcomeOf = ({ outcome, erased, rolledBack }: AuditRecord): string =>
  erased ? "erased" : rolledBack && outcome !== "throw" ? "rolled back" : outcome;

const cellsOf = (record: AuditRecord): string[] =>
  [
    String(record.sequence),
    record.time,
    record.actor ?? "-",
    record.type ?? [record.name, record.method].filter(Boolean).join("."),
    outcomeOf(record),
    record.durationMs?.toFixed(1) ?? "-",
  ].map((cell, column) => cut(cell, MAX_WIDTHS[column]!));

/** One line a record. The details take what is left of `columns`. */
export function formatTable(records: AuditRecord[], columns: number): string {
  const rows = [HEADINGS.slice(0, -1), ...records.map(cellsOf)];
  const widths = MAX_WIDTHS.map((_, column) =>
    Math.max(...rows.map((row) => widthOf(row[column]!)))
  );
  const left = Math.max(20, columns - widths.reduce((sum, width) => sum + width + 2, 0));
  const details = [HEADINGS.at(-1)!, ...records.map((record) => cut(detailsOf(record), left))];
  return rows.map((row, index) => {
    const cells = row.map((cell, column) => {
      const padding = " ".repeat(widths[column]! - widthOf(cell));
      return NUMERIC.includes(HEADINGS[column]!) ? padding + cell : cell + padding;
    });
    return [...cells, details[index]].join("  ").trimEnd();
  }).join("\n");
}
