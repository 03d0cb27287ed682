import process from "node:process";
import type { AuditPruneResult } from "../../listeners/audit/mod.ts";
import { keyOption, readArguments, withStore } from "./audit-arguments.ts";
import { usageError } from "./command-line.ts";
import { createProgress } from "./progress.ts";

const help = `Usage: callweave audit prune <file | postgres://...> --before <time> [options]

Verifies the oldest records, removes them for good, and leaves a checkpoint in the chain.
A table can be pruned beside its writers. A file cannot: have its writer call store.prune.

Options:
  --before <time>    Keep records from this time on: 2030-01-31 (UTC), 2030-01-31T09:00+01:00
  --force            Remove old records even where they do not verify
  --key-file <path>  The HMAC keys, one a line. The default is the variable CALLWEAVE_AUDIT_KEY
  --json             Print { removed, heldBack }
  --table <name>     The PostgreSQL table (default callweave_audit)
  --quiet            Show no progress

Exit codes: 0 done, even with nothing to remove; 1 the old records do not verify; 2 not carried out.`;

const records = (count: number): string => `${count} ${count === 1 ? "record" : "records"}`;

function describe({ removed, heldBack }: AuditPruneResult): string {
  const held = ` Held back, as stored after a newer one: ${records(heldBack)}.`;
  return `Removed ${records(removed)}.${heldBack ? held : ""}`;
}

/** `callweave audit prune` */
export async function prune(args: string[]): Promise<number> {
  const command = "audit prune";
  const valued = ["before", "key-file", "table"];
  const given = readArguments(command, args, valued, ["force", "json", "quiet"]);
  if (!given) {
    console.log(help);
    return 0;
  }
  const { values: { before }, flags } = given;
  if (before === undefined) throw usageError(command, "--before is needed");
  const progress = createProgress();
  const onProgress = flags.has("quiet") ? undefined : progress.update;
  try {
    const result = await withStore(
      given,
      { ...await keyOption(given), onWarning: progress.warn },
      (store) => store.prune({ before, force: flags.has("force"), onProgress }),
    ).finally(progress.clear);
    process.stdout.write(`${flags.has("json") ? JSON.stringify(result) : describe(result)}\n`);
    return 0;
  } catch (error) {
    if (!(error instanceof Error && "firstBad" in error)) throw error;
    progress.warn(error.message);
    return 1;
  }
}
