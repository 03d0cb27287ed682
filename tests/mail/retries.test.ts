import assert from "node:assert/strict";
import { test } from "node:test";
import { MailError } from "callweave/mail";
import nodemailer from "nodemailer";
import { reply } from "../support/smtp.ts";
import { failureOf, hello, mailerOn, withMailer } from "./setup.ts";

/** A hook that answers each address with its codes in turn, and accepts once they run out. */
const answering = (codes, asked = []) => ({
  onRecipient(address) {
    asked.push(address[0]);
    const code = codes[address[0]]?.shift();
    if (code) throw reply(code, "Not now or not ever");
  },
});
const to = ["a@example.com", "b@example.com", "c@example.com"];

test("a transient failure is retried, under one Message-ID", () => {
  const ids = [];
  const onMail = ({ messageId }) => {
    if (ids.push(messageId) < 3) throw reply(451);
  };
  return withMailer({ hooks: { onMail } }, async ({ mailer, mails }) => {
    const { messageId } = await mailer.send(hello);
    assert.deepEqual(ids, [messageId, messageId, messageId]);
    assert.equal(mails.length, 1);
  });
});

test("a server that turns the connection away is tried again", () => {
  let connections = 0;
  const onConnect = () => {
    if (++connections === 1) throw reply(421);
  };
  return withMailer({ hooks: { onConnect } }, async ({ mailer, mails }) => {
    await mailer.send(hello);
    assert.deepEqual([connections, mails.length], [2, 1]);
  });
});

test("by default the first retry is within a second, and waits double up to a minute", async () => {
  const { setTimeout } = globalThis;
  const waits = [];
  globalThis.setTimeout = (wake, delay) => (waits.push(delay), setTimeout(wake, 0));
  try {
    const transport = { sendMail: () => Promise.reject(new Error("down")) };
    await failureOf(
      mailerOn(transport, { retryDelayMs: undefined, maxAttempts: 10 }).mailer.send(hello),
    );
  } finally {
    globalThis.setTimeout = setTimeout;
  }
  const full = [500, 1000, 2000, 4000, 8000, 16_000, 32_000, 60_000, 60_000];
  assert.equal(waits.length, full.length);
  waits.forEach((wait, index) => assert.ok(wait <= full[index] && wait >= full[index] * 0.75));
});

test("a permanent refusal is not retried", () => {
  const asked = [];
  return withMailer({ hooks: answering({ a: [550] }, asked) }, async ({ mailer }) => {
    const error = await failureOf(mailer.send(hello));
    assert.ok(error instanceof MailError);
    assert.match(error.message, /^Cannot send the mail to ada@example\.com: .*550 Not now/);
    assert.deepEqual([error.permanent, error.responseCode, error.attempts], [true, 550, 1]);
    assert.deepEqual(asked, ["a"]);
  });
});

test("when the attempts run out, the error says that a later one may work", () =>
  withMailer({ hooks: answering({ a: [450, 450] }), maxAttempts: 2 }, async ({ mailer }) => {
    const error = await failureOf(mailer.send(hello));
    assert.deepEqual([error.permanent, error.responseCode, error.attempts], [false, 450, 2]);
    assert.deepEqual([error.accepted, error.rejected], [[], ["ada@example.com"]]);
  }));

test("a partly refused mail is reported and not sent again", () =>
  withMailer({ hooks: answering({ b: [550] }) }, async ({ mailer, bus, errors, mails }) => {
    bus.on("event", mailer.listener(() => ({ ...hello, to })));
    bus.emit("event");
    await bus.drain();
    assert.deepEqual(mails.map((mail) => mail.recipients), [[to[0], to[2]]]);
    assert.equal(errors.length, 1);
    assert.match(errors[0].message, /to b@example\.com \(it reached 2 of 3\)/);
    assert.deepEqual([errors[0].accepted, errors[0].rejected], [[to[0], to[2]], [to[1]]]);
    assert.equal(errors[0].permanent, true);
  }));

test("only a deferred recipient is tried again, with the same headers", () => {
  const asked = [];
  const hooks = answering({ b: [450, 450], c: [550] }, asked);
  return withMailer({ hooks }, async ({ mailer, mails }) => {
    const error = await failureOf(mailer.send({ ...hello, to, returnPath: "back@example.com" }));
    assert.deepEqual(asked, ["a", "b", "c", "b", "b"]);
    assert.deepEqual(mails.map((mail) => mail.recipients), [[to[0]], [to[1]]]);
    const [first, second] = mails.map((mail) => [mail.messageId, mail.to, mail.sender]);
    assert.deepEqual(second, first);
    assert.deepEqual([error.rejected, error.responseCode], [[to[2]], 550]);
  });
});

test("a mail that some have is permanent, even when the rest were only deferred", () =>
  withMailer({ hooks: answering({ b: [450, 450] }), maxAttempts: 2 }, async ({ mailer, mails }) => {
    const error = await failureOf(mailer.send({ ...hello, to }));
    assert.deepEqual([error.permanent, error.responseCode, error.rejected], [true, 450, [to[1]]]);
    assert.equal(mails.length, 1);
  }));

test("when all are refused at first, those refused for good are not asked again", () => {
  const asked = [];
  return withMailer({ hooks: answering({ a: [550], b: [450] }, asked) }, async ({ mailer }) => {
    const error = await failureOf(mailer.send({ ...hello, to: to.slice(0, 2) }));
    assert.deepEqual(asked, ["a", "b", "b"]);
    assert.deepEqual([error.accepted, error.rejected], [[to[1]], [to[0]]]);
  });
});

test("a recipient that the transport adds gets the mail once, too", () =>
  withMailer({ hooks: answering({ a: [450, 450] }) }, async ({ options, mails }) => {
    const transport = nodemailer.createTransport({ ...options }, { bcc: "copy@example.com" });
    const error = await failureOf(mailerOn(transport, { maxAttempts: 2 }).mailer.send(hello));
    assert.deepEqual(mails.map((mail) => mail.recipients), [["copy@example.com"]]);
    assert.deepEqual([error.permanent, error.attempts], [true, 2]);
  }));

test("a deferred internationalised recipient is recognised and served", () =>
  withMailer({ hooks: answering({ b: [450], é: [450] }) }, async ({ mailer, mails }) => {
    const others = ["b@bücher.example", "é@bücher.example"];
    const { accepted } = await mailer.send({
      ...hello,
      to: [to[0], "b@BÜCHER.example", others[1]],
    });
    assert.deepEqual(mails.map((mail) => mail.recipients), [[to[0]], others]);
    assert.equal(accepted.length, 3);
  }));

test("another transport's failures are told apart by their marks", async () => {
  for (
    const [thrown, attempts] of [
      [{ permanent: true }, 1],
      [{ responseCode: 554 }, 1],
      [{ code: "EAUTH" }, 1],
      [{ code: "EAUTH", responseCode: 454 }, 5],
      [{ responseCode: 503 }, 5],
      [{ code: "ETIMEDOUT" }, 5],
      ["a string", 5],
      [undefined, 5],
    ]
  ) {
    const sendMail = () => {
      throw thrown;
    };
    const error = await failureOf(mailerOn({ sendMail }).mailer.send(hello));
    assert.deepEqual([error.attempts, error.permanent], [attempts, attempts === 1]);
  }
  const { mailer } = mailerOn({ sendMail: async () => ({ rejected: [{ address: to[1] }] }) });
  const error = await failureOf(mailer.send({ ...hello, to }));
  assert.deepEqual([error.attempts, error.rejected], [1, [to[1]]]);
});
