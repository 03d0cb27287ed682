import { randomUUID } from "node:crypto";
import { mkdir, rename, rm, writeFile } from "node:fs/promises";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { optionChecker } from "../options/mod.ts";
import { writeMessage } from "./mime.ts";
import type { MailTransport } from "./types.ts";

/** Options of {@link previewTransport}. */
export interface PreviewTransportOptions {
  /** Is told the path of each file, once it is complete. */
  readonly onWrite?: (path: string) => unknown;
}

/**
 * A transport that sends nothing: it writes each mail into `folder` as an `.eml` file, which any
 * mail program opens. It needs neither a server nor nodemailer, and makes the folder when needed.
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
  const check = optionChecker("create the preview transport");
  check.path("a folder", folder);
  check.keys("options", options, ["onWrite"]);
  const { onWrite } = options;
  check.callback("onWrite", onWrite);
  const root = resolve(folder instanceof URL ? fileURLToPath(folder) : folder);
  let lastTime = 0;

  return {
    async sendMail(mail) {
      // No two names share a millisecond, so that they sort in the order of sending.
      lastTime = Math.max(Date.now(), lastTime + 1);
      const stamp = new Date(lastTime).toISOString().replace(/[:.]/g, "-");
      const path = join(root, `${stamp}-${randomUUID().slice(0, 8)}.eml`);
      const partial = `${path}.partial`;
      try {
        await mkdir(root, { recursive: true });
        // Mails hold sign-in links, so they are for the owner's eyes alone.
        await writeFile(partial, writeMessage(mail, new Date()), { flag: "wx", mode: 0o600 });
        await rename(partial, path);
        await onWrite?.(path);
      } catch (error) {
        await rm(partial, { force: true }).catch(() => {});
        const { message = String(error), code = "", syscall } = Object(
          error,
        ) as NodeJS.ErrnoException;
        const permanent = !/^E(NOSPC|MFILE|NFILE|BUSY)$/.test(code);
        throw Object.assign(new Error(message), { code, permanent }, syscall && { syscall });
      }
      return { messageId: mail.messageId, path };
    },
  };
}
