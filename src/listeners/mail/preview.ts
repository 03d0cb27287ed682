import { randomUUID } from "node:crypto";
import { mkdir, open, rename, rm } from "node:fs/promises";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import * as v from "valibot";
import { check, optionsOf, pathOf } from "../../support/options/mod.ts";
import { messageBytes } from "./mime.ts";
import type { MailTransport } from "./types.ts";

/** The options of {@link previewTransport}. */
export interface PreviewTransportOptions {
  /** Gets the path of each finished file. */
  readonly onWrite?: (path: string) => unknown;
}

/**
 * A transport that writes each mail into `folder` as an `.eml` file, and sends nothing. It needs no
 * server and no nodemailer.
 *
 * @remarks It creates the folder if needed, and the file names sort by time. Unlike a sent mail, a
 * file shows `Bcc`. Only its owner can read it, and it is never deleted.
 *
 * @example
 * ```ts
 * import { mkdtemp } from "node:fs/promises";
 * import { tmpdir } from "node:os";
 * import { createMailer, previewTransport } from "callweave/mail";
 *
 * const folder = await mkdtemp(`${tmpdir()}/mail-`);
 * const transport = previewTransport(folder, { onWrite: (path) => console.log(path) });
 * const mailer = createMailer({ transport, from: "shop@example.com" });
 * await mailer.send({ to: "ada@example.com", subject: "Welcome", text: "Hello, Ada" });
 * ```
 */
export function previewTransport(
  folder: string | URL,
  options: PreviewTransportOptions = {},
): MailTransport {
  const action = "create the preview transport";
  check(action, pathOf("a folder"), folder);
  const { onWrite } = check(action, optionsOf({ onWrite: v.optional(v.function()) }), options);
  const root = resolve(folder instanceof URL ? fileURLToPath(folder) : folder);
  let lastTime = 0;

  return {
    async sendMail(mail) {
      // No two names share a millisecond, so that they sort in the order of sending.
      lastTime = Math.max(Date.now(), lastTime + 1);
      const stamp = new Date(lastTime).toISOString().replace(/[:.]/g, "-");
      const path = join(root, `${stamp}-${randomUUID().slice(0, 8)}.eml`);
      let isWritten = false;
      try {
        await mkdir(root, { recursive: true });
        await writeWhole(path, messageBytes(mail, new Date()));
        isWritten = true;
        await onWrite?.(path);
      } catch (error) {
        const { message = String(error), code, syscall } = Object(error) as NodeJS.ErrnoException;
        const permanent = isWritten || !passingCode.test(String(code));
        throw Object.assign(new Error(message), { code, permanent }, syscall && { syscall });
      }
      return { messageId: mail.messageId, path };
    },
  };
}

/** Out of space, descriptors or memory; a slow or busy disk; the folder removed just then. */
const passingCode = /^E(NOSPC|DQUOT|MFILE|NFILE|NOMEM|BUSY|AGAIN|INTR|IO|STALE|TIMEDOUT|NOENT)$/;

/** The file appears complete or not at all. */
async function writeWhole(path: string, chunks: Iterable<Uint8Array>): Promise<void> {
  const partial = `${path}.partial`;
  // Mails hold sign-in links, so only the owner may read the file.
  const file = await open(partial, "wx", 0o600);
  try {
    try {
      for (const chunk of chunks) await file.writeFile(chunk);
    } finally {
      await file.close();
    }
    await rename(partial, path);
  } catch (error) {
    await rm(partial, { force: true }).catch(() => {});
    throw error;
  }
}
