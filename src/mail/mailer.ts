import { afterCommit, outsideTransaction } from "../aspects/mod.ts";
import { isRecord } from "../core/internal.ts";
import { maxTimerMs, type OptionChecker, optionChecker } from "../options/mod.ts";
import { createActivity } from "./activity.ts";
import type { Mailer, MailListenerOptions } from "./mailer-types.ts";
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
      checkListener(optionChecker("create the mail listener"), render, options, []);
      type Args = Parameters<typeof render>;
      const now = (...args: Args) => track(renderAndSend(() => render(...args), deliveryId()));
      const committed = afterCommit(now);
      return async (...args) =>
        (options.afterCommit ?? !args.some(isFailedCall)) ? committed(...args) : now(...args);
    },

    throttle(render, options = {}) {
      const check = optionChecker("create the mail throttle");
      checkListener(check, render, options, ["windowMs", "maxEvents"]);
      const { windowMs = 60_000, maxEvents = 10 } = options;
      check.count("windowMs", windowMs, 0, maxTimerMs);
      check.count("maxEvents", maxEvents);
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

function checkListener(
  check: OptionChecker,
  render: unknown,
  options: MailListenerOptions,
  known: string[],
): void {
  check.that(typeof render === "function", "render must be a function", render);
  check.keys("options", options, [...known, "afterCommit"]);
  check.optional("afterCommit", options.afterCommit, "boolean");
}
