import { open } from "node:fs/promises";
import { codeOf, messageOf } from "../causes.ts";
import { type Head, START } from "../chain.ts";
import { planQuery } from "../query-plan.ts";
import { type LineSource, queryLines } from "../query.ts";
import type { Signers } from "../signer.ts";
import type { AuditStore } from "../store.ts";
import { verifyLines } from "../verify.ts";
import { detectEncoding, type FileView, readLineAt, readLines } from "../../text-files/mod.ts";
import { isTorn, readTail } from "./tail.ts";
import type { OnWarning } from "./warning.ts";

interface ReaderSettings {
  signers: Signers;
  skipDamaged: boolean;
  warn: OnWarning;
  /** Waits for the entries appended so far, and gives the head that they led to. */
  written?(): Promise<Head>;
}

/** Opens the file afresh, so that what is judged is whatever has that name now. */
export async function withView<Result>(
  path: string,
  use: (view: FileView) => Promise<Result>,
): Promise<Result> {
  const file = await open(path, "r").catch((cause) => {
    const why = codeOf(cause) === "ENOENT" ? "there is no such file" : messageOf(cause);
    throw new Error(`Cannot read the audit file ${path}: ${why}`, { cause });
  });
  try {
    const stats = await file.stat();
    if (!stats.isFile()) {
      const what = stats.isDirectory() ? "a folder" : "not a regular file";
      throw new Error(`Cannot read the audit file ${path}: it is ${what}`);
    }
    return await use({
      file,
      size: stats.size,
      encoding: await detectEncoding(file, `the audit file ${path}`),
    });
  } finally {
    await file.close();
  }
}

/** The reading half of a file store. It takes no lock and changes nothing. */
export function createReader(
  path: string,
  { signers, skipDamaged, warn, written }: ReaderSettings,
): Pick<AuditStore, "query" | "verify" | "head"> {
  async function* scan(view: FileView): LineSource["scan"] {
    for await (const chunk of readLines(view)) {
      const last = chunk.lines.at(-1);
      if (last && isTorn(last)) {
        chunk.lines.pop();
        if (!written) {
          warn(
            `Line ${last.number} of ${path} is left out: it is still being written, or a crash tore it.`,
            "torn",
          );
        }
      }
      yield chunk;
    }
  }

  const onDamage: LineSource["onDamage"] = ({ number }, cause) => {
    if (skipDamaged) return warn(`Line ${number} of ${path} is left out: it ${cause}.`, "skipped");
    throw new Error(
      `Cannot query the audit file ${path}: line ${number} ${cause}. ` +
        `To read the other lines, pass skipDamaged (--skip-damaged).`,
    );
  };

  return {
    async query(query) {
      const plan = planQuery(query);
      await written?.();
      return withView(
        path,
        (view) =>
          queryLines({ scan: scan(view), textAt: (at) => readLineAt(view, at), onDamage }, plan),
      );
    },
    async verify(options) {
      const seen = await written?.() ?? START;
      return withView(path, (view) => verifyLines(scan(view), signers, seen, options));
    },
    async head() {
      if (written) return (await written()).hash;
      const { last } = await withView(path, (view) => readTail(view, `read the head of ${path}`));
      return (last?.record ?? START).hash;
    },
  };
}
