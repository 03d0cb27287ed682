import process from "node:process";
import type { AuditPage, AuditQuery } from "../../listeners/audit/mod.ts";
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

/** `callweave audit query` */
export async function query(args: string[]): Promise<number> {
  const valued = [...FILTERS, "sort", "offset", "limit", "table"];
  const given = readArguments("audit query", args, valued, ["json", "skip-damaged", "quiet"], [
    "context",
  ]);
  if (!given) {
    console.log(help);
    return 0;
  }
  const { "request-id": requestId, offset, limit, table: _, ...rest } = given.values;
  const progress = createProgress();
  const onProgress = given.flags.has("quiet") ? undefined : progress.update;
  const wanted = {
    ...rest,
    requestId,
    context: toContext(given.lists.context),
    offset: toCount(offset),
    limit: toCount(limit),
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
  else {
    const table = page.records.length
      ? `${formatTable(page.records, process.stdout.columns || 160)}\n\n`
      : "";
    process.stdout.write(`${table}${summaryOf(page, Number(offset ?? 0))}\n`);
  }
  return isIncomplete ? 1 : 0;
}
