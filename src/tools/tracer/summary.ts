import { printable } from "../../support/snapshot/internal.ts";
import type { Tally } from "./close-trace.ts";
import { describeReason } from "./format.ts";

const MAX_NAMES = 5;

export const counted = (count: number, noun: string): string =>
  `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export const cappedText = (maxBytes: number): string =>
  `The trace reached its limit of ${
    (maxBytes / 1e6).toLocaleString("en")
  } MB, and later calls are missing. Raise --max-size, narrow --include, or use --no-values.`;

/** A few lines, however large the trace. The file itself has every name. */
export function summarize(
  { calls, threw, unfinished, processes, cappedAt, lost, loaded, untraced }: Tally,
  out: string,
  isScript: boolean,
): string {
  const notes = [
    threw && `${threw.toLocaleString("en")} threw`,
    unfinished > 0 && `${unfinished.toLocaleString("en")} unfinished`,
  ];
  const detail = notes.some(Boolean) ? ` (${notes.filter(Boolean).join(", ")})` : "";
  const lines = [
    `callweave: wrote ${counted(calls, "call")}${detail} from ${counted(loaded.size, "module")}${
      processes > 1 ? ` in ${processes} processes and workers` : ""
    } to ${out}`,
  ];
  if (!loaded.size) lines.push("  The program loaded none of the included files. Check --include.");
  if (cappedAt) lines.push(`  ${cappedText(cappedAt)}`);
  if (lost) lines.push(`  ${counted(lost, "record")} could not be written.`);

  const byReason = new Map<string, Set<string>>();
  for (const { reason, name } of untraced) {
    byReason.set(reason, (byReason.get(reason) ?? new Set()).add(name));
  }
  if (byReason.size) lines.push("  Not traced:");
  for (const [reason, names] of byReason) {
    const shown = [...names].slice(0, MAX_NAMES).map((name) => name.slice(0, 80)).join(", ");
    const more = names.size > MAX_NAMES ? ` and ${names.size - MAX_NAMES} more` : "";
    lines.push(`    ${describeReason(reason)}: ${shown}${more}`);
  }
  if (isScript && (!loaded.size || byReason.has("other-thread"))) {
    lines.push(
      "  To follow processes and workers, put the whole command after --, as in -- node app.js",
    );
  }
  return lines.map(printable).join("\n") + "\n";
}
