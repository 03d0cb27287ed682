import assert from "node:assert/strict";
import { test } from "node:test";
import { inspect } from "node:util";
import nodemailer from "nodemailer";
import { reply, withSmtp } from "../support/smtp.ts";
import { failureOf, mailerOn } from "./setup.ts";

const mail = {
  to: "ada@example.com",
  subject: "Code 918273",
  text: "Open /reset/tok-5ecret-77 now",
};
const auth = { user: "shop", pass: "hunter2-pass" };

async function cleanFailure(transport) {
  const error = await failureOf(mailerOn(transport, { maxAttempts: 1 }).mailer.send(mail));
  const shown = inspect(error, { depth: null, showHidden: true });
  for (const secret of ["918273", "5ecret", auth.pass, btoa(auth.pass)]) {
    assert.ok(!shown.includes(secret), shown);
  }
  return error;
}

test("a server that quotes the password does not get it into the error", () => {
  const onAuth = ({ password }) => {
    throw reply(535, `5.7.8 Wrong: ${password} ${btoa(password)}`);
  };
  return withSmtp({ onAuth }, async ({ options }) => {
    const error = await cleanFailure(nodemailer.createTransport({ ...options, auth }));
    assert.match(error.message, /answered the login with 535 5\.7\.8$/);
    assert.deepEqual([error.code, error.permanent], ["EAUTH", true]);
  });
});

test("nor does one that quotes it later, with credentials from a URL", () => {
  const onRecipient = () => {
    throw reply(550, `No relaying for ${auth.pass}`);
  };
  return withSmtp({ onAuth() {}, onRecipient }, async ({ port }) => {
    const url = `smtp://shop:${auth.pass}@127.0.0.1:${port}`;
    const error = await cleanFailure(nodemailer.createTransport(url));
    assert.match(error.message, /550 No relaying for \*\*\*$/);
  });
});

test("a server that quotes the body does not get it into the error", () => {
  const onMail = ({ subject, text }) => {
    throw reply(554, `5.7.1 Spam: ${subject} ${text}`);
  };
  return withSmtp({ onMail }, async ({ transport }) => {
    assert.match((await cleanFailure(transport)).message, /answered the message with 554 5\.7\.1$/);
  });
});

test("another transport's error keeps its reason, but not the mail, its fields or its cause", async () => {
  const failing = (make) => ({ sendMail: (outgoing) => Promise.reject(make(outgoing)) });
  for (
    const [make, message] of [
      [(sent) => Object.assign(new Error("HTTP 502", { cause: sent }), { auth }), /: HTTP 502$/],
      [(sent) => new Error(`Bad text: ${sent.text.slice(5, 25)}`), /withheld/],
      [(sent) => new Error(`Bad subject: ${sent.subject}`), /withheld/],
      [() => new Error(`No smtp://shop:${auth.pass}@host`), /No smtp:\/\/\*\*\*@host$/],
      [() => new Error(`one\r\n\x1btwo${"!".repeat(1000)}`), /: one two!{200,300}…$/],
    ]
  ) assert.match((await cleanFailure(failing(make))).message, message);
});
