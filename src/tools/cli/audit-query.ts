import process from "node:process";
import { type AuditPage, type AuditQuery, formatRecords } from "../../listeners/audit/mod.ts";
import { printable } from "../../support/snapshot/internal.ts";
import { readArguments, withStore } from "./audit-arguments.ts";
import { formatTable } from "./audit-table.ts";
import { usageError } from "./command-line.ts";
import { createProgress } from "./progress.ts";

const help = `Usage: callweave audit query <file | postgres://...> [options]

Filters:
  --method <pattern>   Calls by name or glob: register, 'find*', 'UserService.*'
  --type <pattern>     Domain events by type or glob: 'order.*'
  --subject <subject>  What the record is about: invoice:42
  --context <field>    A field of the context: tenant=acme. It may be repeated
  --actor <actor>
  --request-id <id>
  --outcome <outcome>  return, throw or event
  --from <time>        At or after: 2030-01-31 (UTC), 2030-01-31T09:00+01:00 or epoch ms
  --to <time>          Before, and not at, this time

Options:
  --sort <field>       sequence (the default), time or durationMs; -time is latest first
  --offset <count>     How many matches to pass over (default 0)
  --limit <count>      How many to show (default 100, at most 10000)
  --format <format>    table (the default), csv for a spreadsheet or html for a page. The last
                       two hold up to 10000 records unless --limit is given
  --json               Print { records, total }, with every field in full
  --skip-damaged       Leave out a file's lines that cannot be read, with a warning
  --table <name>       The PostgreSQL table (default callweave_audit)
  --quiet              Show no progress

Exit codes: 0 done, even with no match; 1 damaged lines were left out; 2 not carried out.`;

const FILTERS = ["method", "type", "subject", "actor", "request-id", "outcome", "from", "to"];

// Anything but digits is passed on as it is, for the store to refuse by name.
const toCount = (text: string | undefined) => text && /^\d+$/.test(text) ? Number(text) : text;

function toContext(fields: string[] = []): Record<string, string> {
  const context = new Map<string, string>();
  for (const field of fields) {
    const [, name, value] = /^([^=]+)=(.*)$/s.exec(field) ?? [];
    if (!name) throw usageError("audit query", "--context takes name=value, such as tenant=acme");
    if (context.has(name)) throw usageError("audit query", `--context ${name} is given twice`);
    context.set(name, value!);
  }
  return Object.fromEntries(context);
}

function summaryOf({ records, total }: AuditPage, offset: number): string {
  if (!total) return "No record matches.";
  if (!records.length) return `${total} matching, none on this page.`;
  const end = offset + records.length;
  return `${offset + 1} to ${end} of ${total}.${
    end < total ? ` For more, add --offset ${end}.` : ""
  }`;
}

function fileFormatOf(format: string | undefined, isJson: boolean): "csv" | "html" | undefined {
  if (format !== undefined && isJson) {
    throw usageError("audit query", "Give --format or --json, not both");
  }
  if (format === "csv" || format === "html") return format;
  if (format === undefined || format === "table") return undefined;
  throw usageError("audit query", "--format takes table, csv or html");
}

/** A page that has only some of the matches must not pass for the whole history. */
function titleOf({ records, total }: AuditPage, subject: string | undefined): string {
  const part = records.length < total ? ` (${records.length} of ${total} records)` : "";
  return `Audit trail${subject === undefined ? "" : ` of ${subject}`}${part}`;
}

/** `callweave audit query` */
export async function query(args: string[]): Promise<number> {
  const valued = [...FILTERS, "sort", "offset", "limit", "table", "format"];
  const given = readArguments("audit query", args, valued, ["json", "skip-damaged", "quiet"], [
    "context",
  ]);
  if (!given) {
    console.log(help);
    return 0;
  }
  const { "request-id": requestId, offset, limit, table: _, format, ...rest } = given.values;
  const fileFormat = fileFormatOf(format, given.flags.has("json"));
  const progress = createProgress();
  const onProgress = given.flags.has("quiet") ? undefined : progress.update;
  const wanted = {
    ...rest,
    requestId,
    context: toContext(given.lists.context),
    offset: toCount(offset),
    limit: toCount(limit) ?? (fileFormat && 10_000),
    onProgress,
  };
  let isIncomplete = false;
  const onWarning = (message: string, kind: string): void => {
    isIncomplete ||= kind === "skipped";
    progress.warn(message);
  };
  const options = { readOnly: true, skipDamaged: given.flags.has("skip-damaged"), onWarning };
  const page = await withStore(given, options, (store) => store.query(wanted as AuditQuery))
    .finally(progress.clear);

  if (given.flags.has("json")) process.stdout.write(`${printable(JSON.stringify(page))}\n`);
  else if (fileFormat) {
    const title = titleOf(page, rest.subject);
    process.stdout.write(formatRecords(page.records, fileFormat, { title }));
    if (page.records.length < page.total) console.error(summaryOf(page, Number(offset ?? 0)));
  } else {
    const table = page.records.length
      ? `${formatTable(page.records, process.stdout.columns || 160)}\n\n`
      : "";
    process.stdout.write(`${table}${summaryOf(page, Number(offset ?? 0))}\n`);
  }
  return isIncomplete ? 1 : 0;
}
