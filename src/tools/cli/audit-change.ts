// The audit commands that change a trail.
import process from "node:process";
import type {
  AuditEraseOptions,
  AuditPruneResult,
  PrunableAuditStore,
} from "../../listeners/audit/mod.ts";
import { type Arguments, keyOption, readArguments, withStore } from "./audit-arguments.ts";
import { usageError } from "./command-line.ts";
import { createProgress } from "./progress.ts";

const pruneHelp = `Usage: callweave audit prune <file | postgres://...> --before <time> [options]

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

const eraseHelp =
  `Usage: callweave audit erase <file | postgres://...> --subject <subject> [options]
       callweave audit erase <file | postgres://...> --actor <actor> [options]

Puts a stub in the place of each of a person's records, for good, and leaves a checkpoint in the chain.
A table can be erased from beside its writers. A file cannot: have its writer call store.erase.

Options:
  --subject <subject>  Erase the records that are about this: customer:7
  --actor <actor>      Erase the records of what this actor did
  --force              Go past records that do not verify
  --key-file <path>    The HMAC keys, one a line. The default is the variable CALLWEAVE_AUDIT_KEY
  --json               Print { erased }
  --table <name>       The PostgreSQL table (default callweave_audit)
  --quiet              Show no progress

Exit codes: 0 done, even with nothing to erase; 1 the records do not verify; 2 not carried out.`;

const migrateHelp = `Usage: callweave audit migrate <postgres://...> [options]

Creates the two tables that lie beside an audit table, if they are missing, gives each role the rights
on them that go with its rights on the audit table, and indexes the records. Run it as the table's
owner. A store does the same as it opens, where its role may create tables.

Options:
  --key-file <path>  The HMAC keys, one a line. The default is the variable CALLWEAVE_AUDIT_KEY
  --table <name>     The PostgreSQL table (default callweave_audit)

Exit codes: 0 done, even with nothing to do; 2 not carried out.`;

const SHARED = ["key-file", "table"];
const FLAGS = ["force", "json", "quiet"];

const records = (count: number): string => `${count} ${count === 1 ? "record" : "records"}`;

function describe({ removed, heldBack }: AuditPruneResult): string {
  const held = ` Held back, as stored after a newer one: ${records(heldBack)}.`;
  return `Removed ${records(removed)}.${heldBack ? held : ""}`;
}

type Progress = ReturnType<typeof createProgress>["update"];

async function carryOut<Result>(
  given: Arguments,
  work: (
    store: PrunableAuditStore,
    options: { force: boolean; onProgress?: Progress },
  ) => Promise<Result>,
  describe: (result: Result) => string,
): Promise<number> {
  const { flags } = given;
  const progress = createProgress();
  const onProgress = flags.has("quiet") ? undefined : progress.update;
  try {
    const result = await withStore(
      given,
      { ...await keyOption(given), onWarning: progress.warn },
      (store) => work(store, { force: flags.has("force"), onProgress }),
    ).finally(progress.clear);
    process.stdout.write(`${flags.has("json") ? JSON.stringify(result) : describe(result)}\n`);
    return 0;
  } catch (error) {
    if (!(error instanceof Error && "firstBad" in error)) throw error;
    progress.warn(error.message);
    return 1;
  }
}

function show(help: string): number {
  console.log(help);
  return 0;
}

/** `callweave audit prune` */
export async function prune(args: string[]): Promise<number> {
  const command = "audit prune";
  const given = readArguments(command, args, ["before", ...SHARED], FLAGS);
  if (!given) return show(pruneHelp);
  const { before } = given.values;
  if (before === undefined) throw usageError(command, "--before is needed");
  return await carryOut(given, (store, options) => store.prune({ before, ...options }), describe);
}

/** `callweave audit erase` */
export async function erase(args: string[]): Promise<number> {
  const command = "audit erase";
  const given = readArguments(command, args, ["subject", "actor", ...SHARED], FLAGS);
  if (!given) return show(eraseHelp);
  const { subject, actor } = given.values;
  if ((subject === undefined) === (actor === undefined)) {
    throw usageError(command, "Expected one of --subject and --actor");
  }
  return await carryOut(
    given,
    (store, options) => store.erase({ subject, actor, ...options } as AuditEraseOptions),
    ({ erased }) => `Erased ${records(erased)}.`,
  );
}

/** `callweave audit migrate`. Opening a store to write does all of it. */
export async function migrate(args: string[]): Promise<number> {
  const given = readArguments("audit migrate", args, SHARED, []);
  if (!given) return show(migrateHelp);
  return await carryOut(given, async () => {}, () => "The trail is up to date.");
}
