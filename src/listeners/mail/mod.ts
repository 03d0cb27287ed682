/**
 * Sends mail from listeners, through your nodemailer transport or into `.eml` files.
 *
 * @module
 */
export { MailError } from "./errors.ts";
export { html, trustedHtml } from "./html.ts";
export { createMailer } from "./mailer.ts";
export { previewTransport } from "./preview.ts";
export type { Html } from "./html.ts";
export type { Mailer, MailerOptions, MailListenerOptions, MailThrottleOptions } from "./mailer.ts";
export type { PreviewTransportOptions } from "./preview.ts";
export type { Digest } from "./throttle.ts";
export type { Address, Attachment, Mail, MailTransport, OutgoingMail, SentMail } from "./types.ts";
