import { createBus } from "callweave";
import { createMailer } from "callweave/mail";
import { sleep } from "../support/runtime.ts";
import { withSmtp } from "../support/smtp.ts";

export const from = "shop@example.com";
export const hello = { to: "ada@example.com", subject: "Hello", text: "Hello, Ada" };

/** A mailer that retries at once, and a bus whose failures gather in `errors`. */
export function mailerOn(transport, options = {}) {
  const errors = [];
  const bus = createBus({ onError: (error) => errors.push(error) });
  return { mailer: createMailer({ transport, from, retryDelayMs: 1, ...options }), bus, errors };
}

/** The same, on a real SMTP server with `hooks`. */
export function withMailer({ hooks, ...options }, use) {
  return withSmtp(hooks, (smtp) => use({ ...smtp, ...mailerOn(smtp.transport, options) }));
}

/** The same, on a transport that keeps what it is handed in `sent`. */
export function recordingMailer(options = {}) {
  const sent = [];
  return { sent, ...mailerOn({ sendMail: async (mail) => void sent.push(mail) }, options) };
}

export const failureOf = (promise) =>
  promise.then(() => Promise.reject(new Error("Expected a failure")), (error) => error);

export async function until(isTrue) {
  while (!isTrue()) await sleep(2);
}
