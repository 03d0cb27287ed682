import { aspect, createBus, onCall } from "callweave";
import { createMailer, type Html, html, previewTransport, type SentMail } from "callweave/mail";
import nodemailer from "nodemailer";
import { expectType } from "./assert.ts";

const from = "shop@example.com";
const mailer = createMailer({ transport: nodemailer.createTransport({ port: 25 }), from });
createMailer({ transport: nodemailer.createTransport({ pool: true }), from });
createMailer({ transport: nodemailer.createTransport({ jsonTransport: true }), from });
createMailer({ transport: previewTransport("mail"), from: { name: "Shop", address: from } });
createMailer({ transport: previewTransport("mail"), from, maxPendingBytes: 2 ** 20 });
mailer.throttle(() => {}, { maxEventBytes: 2 ** 20 });
// @ts-expect-error: options are not a transport
createMailer({ transport: { host: "localhost" }, from });

const bus = createBus<{ "user.registered": { email: string }; "user.left": { email: string } }>();
bus.on(
  "user.registered",
  mailer.listener((user) => {
    expectType<{ email: string }>()(user);
    return { to: user.email, subject: "Welcome", html: html`<p>${user.email}</p>` };
  }),
);
bus.on("user.*", mailer.listener(async (user, type) => ({ to: user.email, subject: type })));
bus.on("user.left", mailer.listener(() => {}, { afterCommit: false }));
bus.on("user.left", mailer.listener(({ email }) => email && { to: email, subject: "Bye" }));
bus.on(
  "user.left",
  mailer.throttle(({ count, events }) => {
    expectType<{ email: string }>()(events[0]);
    return { to: from, subject: `${count} left` };
  }),
);
// @ts-expect-error: the event has no such field
bus.on("user.left", mailer.listener((user) => ({ to: user.address })));
// @ts-expect-error: a listener for another payload
bus.on("user.left", mailer.listener((order: { total: number }) => ({ text: `${order.total}` })));

const users = aspect({ register: async (email: string) => ({ id: 1, email }) });
onCall(users, "register", {
  return: mailer.listener(({ result }) => {
    expectType<{ id: number; email: string }>()(result);
    return { to: result.email, subject: "Welcome" };
  }),
  throw: mailer.throttle(({ events }) => {
    expectType<string>()(events[0].args[0]);
  }),
});

expectType<Promise<SentMail>>()(mailer.send({ to: from, subject: "Hello" }));
// @ts-expect-error: a body is never read from a file
mailer.send({ to: from, html: { path: "a.html" } });
// @ts-expect-error: nor is an attachment
mailer.send({ to: from, attachments: [{ filename: "a", path: "a" }] });
// @ts-expect-error: the envelope is not the caller's
mailer.send({ to: from, envelope: { to: from } });
// @ts-expect-error: markup cannot be forged
export const forged: Html = { toString: () => "<b>" };
