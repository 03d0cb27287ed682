import assert from "node:assert/strict";
import { test } from "node:test";
import { trustedHtml } from "callweave/mail";
import { withContext } from "callweave/context";
import { sleep } from "../support/runtime.ts";
import { hello, mailerOn, recordingMailer } from "./setup.ts";

/** Calls a listener as a durable worker does. */
const deliver = (id, listener, attempt = 1) =>
  withContext({ delivery: { id, type: "event", time: 0, attempt } }, () => listener({}));

async function idOf(eventId, mail, attempt) {
  const { mailer, sent } = recordingMailer();
  await deliver(eventId, mailer.listener(() => mail), attempt);
  return sent[0].messageId;
}

test("a redelivered event gives the same Message-ID, from any mailer and in any release", async () => {
  assert.equal(await idOf("event-1", hello, 1), "<c8eed9e83108b4b9261758ae121d5b39@example.com>");
  assert.equal(await idOf("event-1", hello, 2), await idOf("event-1", hello, 1));
});

test("the id of a mail with every field is that of the first release too", async () => {
  const mail = {
    headers: { "X-A": "b" },
    attachments: [{ cid: "a", contentType: "text/csv", content: "1", filename: "a" }],
    html: trustedHtml("<p>Hi</p>"),
    subject: "Hi",
    returnPath: "back@example.com",
    replyTo: "d@example.com",
    bcc: "c@example.com",
    cc: ["B <b@example.com>"],
    to: { address: "a@example.com", name: "A" },
  };
  assert.equal(await idOf("event-1", mail), "<811fac7281577d21051d41c9f4d13bf8@example.com>");
});

test("other events, and other mails for one event, have other ids", async () => {
  const ids = await Promise.all([
    idOf("event-1", hello),
    idOf("event-2\r\nBcc: <x>", hello),
    ...[
      { to: "grace@example.com" },
      { bcc: "grace@example.com" },
      { subject: "Other" },
      { text: "Other" },
      { html: trustedHtml("Other") },
      { attachments: [{ filename: "a", content: "1" }] },
      { attachments: [{ filename: "a", content: "2" }] },
    ].map((change) => idOf("event-1", { ...hello, ...change })),
  ]);
  assert.equal(new Set(ids).size, 9);
  for (const id of ids) assert.match(id, /^<[\da-f]{32}@example\.com>$/);
});

test("outside a delivery each mail has its own id", async () => {
  const { mailer } = recordingMailer();
  assert.notEqual((await mailer.send(hello)).messageId, (await mailer.send(hello)).messageId);
});

test("a delivery is not over until the transport has the mail", async () => {
  let finish;
  const taken = new Promise((done) => finish = done);
  const { mailer } = mailerOn({ sendMail: () => taken });
  const throttle = mailer.throttle(() => hello, { windowMs: 1 });
  let over = 0;
  const deliveries = [mailer.listener(() => hello), throttle, throttle]
    .map(async (listener, index) => (await deliver(`event-${index}`, listener), over++));
  await sleep(20);
  assert.equal(over, 0);
  finish();
  await Promise.all(deliveries);
});

test("each delivery in a digest that failed is told so", async () => {
  const { mailer } = mailerOn({ sendMail: () => Promise.reject(new Error("down")) });
  const throttle = mailer.throttle(() => hello, { windowMs: 1 });
  const outcomes = await Promise.allSettled([deliver("a", throttle), deliver("b", throttle)]);
  assert.deepEqual(outcomes.map(({ reason }) => [reason.count, reason.permanent]), [
    [2, false],
    [2, false],
  ]);
});

test("a digest's id depends on its events, and not on their order", async () => {
  const { mailer, sent } = recordingMailer();
  const throttle = mailer.throttle(() => hello, { windowMs: 1 });
  for (const ids of ["ab", "ba", "ac"]) {
    await Promise.all([...ids].map((id) => deliver(id, throttle)));
  }
  assert.equal(sent[0].messageId, sent[1].messageId);
  assert.notEqual(sent[0].messageId, sent[2].messageId);
});
