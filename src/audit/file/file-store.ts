import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { optionChecker } from "../../options/mod.ts";
import { codeOf, messageOf } from "../causes.ts";
import { markSelfContained } from "../own-work.ts";
import { readSettings } from "../settings.ts";
import type { AuditStore, AuditStoreOptions } from "../store.ts";
import { createWriteQueue } from "../write-queue.ts";
import { HEARTBEAT_MS } from "./lock-holder.ts";
import { createReader, withView } from "./reader.ts";
import type { OnWarning } from "./warning.ts";
import { openWriter } from "./writer.ts";

/** The options of `openAuditFile`. */
export interface AuditFileOptions extends AuditStoreOptions {
  /** Takes no lock and changes nothing, so it works beside the writer. The file must exist. */
  readOnly?: boolean;
  /** Lets `query` leave out a line that it cannot read, with a warning, where it would reject. */
  skipDamaged?: boolean;
  /** Told of a torn, edited or skipped line. The default is `console.warn`. */
  onWarning?: OnWarning;
  /**
   * How long a writer in another container or on another machine must be silent before its lock is
   * taken over. The default is 10,000.
   */
  staleLockMs?: number;
}

/**
 * Opens a JSON Lines file as an audit store, creating it and its folder if need be. A file takes one
 * writer at a time, and any number of readers.
 *
 * @example
 * ```ts
 * import { mkdtemp, rm } from "node:fs/promises";
 * import { tmpdir } from "node:os";
 * import { openAuditFile } from "callweave/audit";
 *
 * const folder = await mkdtemp(`${tmpdir()}/audit-`);
 * const store = await openAuditFile(`${folder}/audit.jsonl`);
 * await store.append({ time: new Date().toISOString(), type: "app.started", outcome: "event" });
 * console.log((await store.verify()).ok); // true
 * await store.close();
 * await rm(folder, { recursive: true });
 * ```
 */
export async function openAuditFile(
  path: string | URL,
  options: AuditFileOptions = {},
): Promise<AuditStore> {
  const action = "open the audit file";
  const check = optionChecker(action);
  check.path("a file", path);
  const own = ["readOnly", "skipDamaged", "onWarning", "staleLockMs"];
  const { signers, maxPendingBytes } = readSettings(action, options, own);
  const { readOnly, skipDamaged = false, staleLockMs = 10_000 } = options;
  const { onWarning: warn = (message: string) => console.warn(message) } = options;
  check.optional("readOnly", readOnly, "boolean");
  check.optional("skipDamaged", skipDamaged, "boolean");
  check.optional("onWarning", warn, "function");
  check.count("staleLockMs", staleLockMs, 2 * HEARTBEAT_MS);
  const file = path instanceof URL ? fileURLToPath(path) : resolve(path);
  const place = `the audit file ${file}`;

  if (readOnly) {
    await withView(file, async () => {});
    return {
      ...createReader(file, { signers, skipDamaged, warn }),
      append: () =>
        Promise.reject(new Error(`Cannot append to ${place}: it was opened with readOnly`)),
      close: async () => {},
    };
  }

  const writer = await openWriter(file, { signers, staleLockMs, warn }).catch((cause) => {
    throw codeOf(cause) ? new Error(`Cannot open ${place}: ${messageOf(cause)}`, { cause }) : cause;
  });
  const queue = createWriteQueue(place, maxPendingBytes, writer.write);
  const written = () => queue.settled().then(writer.head);
  let closing: Promise<void> | undefined;
  return markSelfContained({
    ...createReader(file, { signers, skipDamaged, warn, written }),
    append: queue.append,
    close: () => closing ??= queue.close().then(writer.close),
  });
}
