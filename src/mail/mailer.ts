import { outsideTransaction } from "../aspects/transaction-current.ts";
import { afterCommit } from "../aspects/transaction-listeners.ts";
import { createActivity } from "./activity.ts";
import { checkFields, checkNumber, type Fail, failing, isRecord, kindOf } from "./checks.ts";
import type { Mailer } from "./mailer-types.ts";
import { deliveryId } from "./message-id.ts";
import { type MailerOptions, readOptions } from "./options.ts";
import { createOutbox } from "./outbox.ts";
import { createThrottle } from "./throttle.ts";

/**
 * Makes a mailer, which checks each mail, limits how many are sent at once, and retries failures
 * that may pass. Its listeners never break the call or event that they hear of.
 *
 * @example
 * ```ts
 * import { mkdtemp } from "node:fs/promises";
 * import { tmpdir } from "node:os";
 * import { createBus } from "callweave";
 * import { createMailer, html, previewTransport } from "callweave/mail";
 *
 * const transport = previewTransport(await mkdtemp(`${tmpdir()}/mail-`));
 * const mailer = createMailer({ transport, from: "The Shop <shop@example.com>" });
 * const bus = createBus<{ "user.registered": { name: string; email: string } }>();
 * bus.on(
 *   "user.registered",
 *   mailer.listener((user) => ({
 *     to: user.email,
 *     subject: "Welcome",
 *     html: html`<p>Hello, ${user.name}</p>`,
 *   })),
 * );
 * await bus.publish("user.registered", { name: "Ada", email: "ada@example.com" });
 * ```
 */
export function createMailer(options: MailerOptions): Mailer {
  const send = createOutbox(readOptions(options));
  const { track, wait, close } = createActivity();

  async function renderAndSend(render: () => unknown, eventId: string | undefined): Promise<void> {
    const mail = await render();
    // Any falsy value skips, so that `event.email && { ... }` works.
    if (mail) await send(mail, eventId);
  }

  return {
    send: (mail) => track(send(mail, deliveryId())),

    listener(render, options = {}) {
      checkListener(render, options, [], failing("create the mail listener"));
      type Args = Parameters<typeof render>;
      const now = (...args: Args) => track(renderAndSend(() => render(...args), deliveryId()));
      const committed = afterCommit(now);
      return async (...args) =>
        (options.afterCommit ?? !args.some(isFailedCall)) ? committed(...args) : now(...args);
    },

    throttle(render, options = {}) {
      const fail = failing("create the mail throttle");
      checkListener(render, options, ["windowMs", "maxEvents"], fail);
      const { windowMs = 60_000, maxEvents = 10 } = options;
      checkNumber(windowMs, "windowMs", 0, fail);
      checkNumber(maxEvents, "maxEvents", 1, fail);
      const count = createThrottle<Parameters<typeof render>[0]["events"][0]>({
        maxEvents,
        track,
        wait: () => wait(windowMs),
        // A digest is no part of the transaction that its first event came from.
        send: (digest, eventId) =>
          renderAndSend(() => outsideTransaction(() => render(digest)), eventId),
      });
      return options.afterCommit ? afterCommit(count) : count;
    },

    close,
  };
}

/** A call that threw did so whether or not its transaction commits, and it seldom does. */
function isFailedCall(event: unknown): boolean {
  return isRecord(event) && ["error", "durationMs", "target", "fn"].every((key) => key in event);
}

function checkListener(render: unknown, options: unknown, known: string[], fail: Fail): void {
  if (typeof render !== "function") fail(`render must be a function, got ${kindOf(render)}`);
  checkFields(options, "the options", [...known, "afterCommit"], fail);
  if (options.afterCommit !== undefined && typeof options.afterCommit !== "boolean") {
    fail(`afterCommit must be true or false, got ${kindOf(options.afterCommit)}`);
  }
}
