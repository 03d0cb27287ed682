import { readFile } from "node:fs/promises";
import process from "node:process";
import type { AuditVerdict } from "../audit/mod.ts";
import { printable } from "../snapshot/internal.ts";
import { readArguments } from "./audit-arguments.ts";
import { withStore } from "./audit-source.ts";
import { createProgress } from "./progress.ts";

const help = `Usage: callweave audit verify <file | postgres://...> [options]

Options:
  --head <hash>      A head from an earlier run. Without one, a cut tail goes unseen
  --key-file <path>  The HMAC keys, one a line. The default is the variable CALLWEAVE_AUDIT_KEY
  --json             Print { ok, count, head } or { ok, count, firstBad }
  --table <name>     The PostgreSQL table (default callweave_audit)
  --quiet            Show no progress

Exit codes: 0 every record verifies; 1 one does not, or not with this key; 2 not carried out.`;

async function readKeys(path: string): Promise<string[]> {
  const failure = (why: string) => new Error(`Cannot read the key file ${path}: ${why}`);
  const bytes = await readFile(path).catch((error) => Promise.reject(failure(error.message)));
  const encoding = bytes[0] === 0xff ? "utf-16le" : bytes[0] === 0xfe ? "utf-16be" : "utf-8";
  const text = new TextDecoder(encoding).decode(bytes);
  if (/[\0\ufffd]/.test(text)) {
    throw failure("it is not text in UTF-8, or in UTF-16 with a byte-order mark");
  }
  const keys = text.split(/[\r\n]/).map((line) => line.trim()).filter(Boolean);
  if (!keys.length) throw failure("it holds no key");
  return keys;
}

function describe({ ok, count, head, firstBad }: AuditVerdict, hasHead: boolean): string[] {
  const sound = `${count} ${count === 1 ? "record verifies" : "records verify"}`;
  if (!ok) return [`FAILED: ${firstBad.message}.`, `Before it, ${sound}.`];
  const tail = hasHead
    ? "The chain holds the head that was given."
    : "Keep the head elsewhere and pass it as --head next time, to detect a cut tail.";
  return [`OK: ${sound}.`, `Head: ${head}`, tail];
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
  const { head, "key-file": keyFile } = given.values;
  const key = keyFile === undefined ? process.env.CALLWEAVE_AUDIT_KEY : await readKeys(keyFile);
  const progress = createProgress();
  const onProgress = given.flags.has("quiet") ? undefined : progress.update;
  const verdict = await withStore(
    given,
    { key, onWarning: progress.warn },
    (store) => store.verify({ head, onProgress }),
  )
    .finally(progress.clear);

  if (key === undefined && verdict.firstBad?.reason === "key" && verdict.count === 0) {
    throw new Error(
      "Cannot verify signed records without a key: set CALLWEAVE_AUDIT_KEY or pass --key-file",
    );
  }
  const lines = given.flags.has("json")
    ? [JSON.stringify(verdict)]
    : describe(verdict, head !== undefined);
  process.stdout.write(`${lines.map(printable).join("\n")}\n`);
  return verdict.ok ? 0 : 1;
}
