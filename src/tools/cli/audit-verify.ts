import process from "node:process";
import type { AuditVerdict } from "../../listeners/audit/mod.ts";
import { printable } from "../../support/snapshot/internal.ts";
import { keyOption, readArguments, withStore } from "./audit-arguments.ts";
import { createProgress } from "./progress.ts";

const help = `Usage: callweave audit verify <file | postgres://...> [options]

Options:
  --head <hash>      A head from an earlier run. Without one, a cut tail goes unseen
  --key-file <path>  The HMAC keys, one a line. The default is the variable CALLWEAVE_AUDIT_KEY
  --json             Print { ok, count, head, pruned?, erased? } or { ok, count, firstBad }
  --table <name>     The PostgreSQL table (default callweave_audit)
  --quiet            Show no progress

Exit codes: 0 every record verifies; 1 one does not, or not with this key; 2 not carried out.`;

function describe(verdict: AuditVerdict, hasHead: boolean, hasKey: boolean): string[] {
  const { ok, count, head, pruned, erased, firstBad } = verdict;
  const sound = `${count} ${count === 1 ? "record verifies" : "records verify"}`;
  if (!ok) return [`FAILED: ${firstBad.message}.`, `Before it, ${sound}.`];
  const tail = hasHead
    ? "The chain holds the head that was given."
    : "Keep the head elsewhere and pass it as --head next time, to detect a cut tail.";
  const forced = pruned?.fault ? ` That was forced past a fault: ${pruned.fault}.` : "";
  const start = pruned
    ? [`Records up to ${pruned.sequence}, from before ${pruned.before}, were pruned.${forced}`]
    : [];
  const stubs = erased ? [`Erased, and vouched for by a checkpoint: ${erased} of them.`] : [];
  const unsigned = hasKey
    ? []
    : ["No key was given, so a forger could have computed these hashes."];
  return [`OK: ${sound}.`, `Head: ${head}`, ...start, ...stubs, ...unsigned, tail];
}

/** `callweave audit verify` */
export async function verify(args: string[]): Promise<number> {
  const given = readArguments("audit verify", args, ["head", "key-file", "table"], [
    "json",
    "quiet",
  ]);
  if (!given) {
    console.log(help);
    return 0;
  }
  const { head } = given.values;
  const keys = await keyOption(given);
  const progress = createProgress();
  const onProgress = given.flags.has("quiet") ? undefined : progress.update;
  const verdict = await withStore(
    given,
    { ...keys, readOnly: true, onWarning: progress.warn },
    (store) => store.verify({ head, onProgress }),
  )
    .finally(progress.clear);

  if (!keys.key && verdict.firstBad?.reason === "key" && verdict.count === 0) {
    throw new Error(
      "Cannot verify signed records without a key: set CALLWEAVE_AUDIT_KEY or pass --key-file",
    );
  }
  const lines = given.flags.has("json")
    ? [JSON.stringify(verdict)]
    : describe(verdict, head !== undefined, keys.key !== undefined);
  process.stdout.write(`${lines.map(printable).join("\n")}\n`);
  return verdict.ok ? 0 : 1;
}
