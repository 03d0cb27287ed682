import { optionChecker } from "../options/mod.ts";
import { HASH, type Head, matchesHash, parseRecord, START } from "./chain.ts";
import { checkScanOptions, type Line, type Scan, visitLines } from "./scan.ts";
import { keyMismatch, type Signers } from "./signer.ts";
import type { AuditFault, AuditVerdict, AuditVerifyOptions } from "./store.ts";

const action = "verify the audit records";

function fault(
  sequence: number,
  reason: AuditFault["reason"],
  what: string,
  line?: number,
): AuditFault {
  const message = `Record ${sequence} ${what}${line ? ` (line ${line})` : ""}`;
  return { sequence, ...(line && { line }), reason, message };
}

/** The head that `line` leads to, or what keeps it from following `head`. */
function follow(head: Head, { text, number, damage }: Line, signers: Signers): Head | AuditFault {
  const next = head.sequence + 1;
  const record = parseRecord(text);
  if (typeof record === "string") {
    return fault(next, "unreadable", `cannot be read: its text ${damage ?? record}`, number);
  }
  const mismatch = keyMismatch(signers, record.keyId);
  if (mismatch) return fault(next, "key", mismatch, number);
  if (damage || !matchesHash(text, record, signers)) {
    return fault(next, "edited", `was edited: it ${damage ?? "does not match its hash"}`, number);
  }
  if (record.sequence !== next) {
    const instead = `record ${record.sequence} stands in its place`;
    return record.sequence > next
      ? fault(next, "removed", `was removed: ${instead}`, number)
      : fault(next, "reordered", `is out of order: ${instead} a second time`, number);
  }
  if (record.previous === head.hash) return { sequence: next, hash: record.hash };
  // Both are sound alone, so one of the two was given a new hash. Name the earlier.
  const what =
    `was edited and hashed again, or what follows is from another chain: record ${next} does not link to it`;
  return next > 1
    ? fault(head.sequence, "edited", what, number)
    : fault(1, "edited", "was edited: it does not start a chain", number);
}

/** Walks a chain to its first fault. `seen` is a head that the store itself has come by. */
export async function verifyLines(
  scan: Scan,
  signers: Signers,
  seen: Head,
  options: AuditVerifyOptions = {},
): Promise<AuditVerdict> {
  const check = optionChecker(action);
  check.keys("options", options, ["head", "signal", "onProgress"]);
  checkScanOptions(action, options);
  const { head: kept = START.hash } = options;
  const isHash = typeof kept === "string" && HASH.test(kept.toLowerCase());
  check.that(isHash, "head must be a hash of 64 hexadecimal digits", kept);
  const awaited = new Set([kept.toLowerCase(), seen.hash].filter((hash) => hash !== START.hash));
  let head = START;
  let firstBad: AuditFault | undefined;

  await visitLines(scan, options, (line) => {
    if (firstBad) {
      // A record that seemed removed may yet turn up.
      const { sequence } = firstBad;
      const record = parseRecord(line.text);
      if (typeof record === "string" || record.sequence !== sequence) return false;
      firstBad = fault(
        sequence,
        "reordered",
        "is out of order: later records stand before it",
        firstBad.line,
      );
      return true;
    }
    const step = follow(head, line, signers);
    if ("reason" in step) firstBad = step;
    else head = step;
    awaited.delete(head.hash);
    return firstBad !== undefined && firstBad.reason !== "removed";
  });

  for (const hash of awaited) {
    const what = `is missing, or the chain was rewritten: no record has the known head ${hash}`;
    firstBad ??= fault(head.sequence + 1, "cut", what);
  }
  return firstBad
    ? { ok: false, count: firstBad.sequence - 1, firstBad }
    : { ok: true, count: head.sequence, head: head.hash };
}
