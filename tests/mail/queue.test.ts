import assert from "node:assert/strict";
import { test } from "node:test";
import { createMailer } from "callweave/mail";
import { sleep } from "../support/runtime.ts";
import { failureOf, from, hello, mailerOn, until, withMailer } from "./setup.ts";

/** A transport whose mails stay in `calls` until the test settles them. */
function stalled() {
  const calls = [];
  const sendMail = ({ subject }) =>
    new Promise((resolve, reject) => calls.push({ subject, resolve, reject }));
  return { calls, sendMail };
}

test("a real server sees maxConcurrent mails at once, and no more", () => {
  let open = 0;
  let most = 0;
  const onMail = async () => {
    most = Math.max(most, ++open);
    await until(() => most >= 3);
    await sleep(5);
    open--;
  };
  return withMailer({ hooks: { onMail }, maxConcurrent: 3 }, async ({ mailer, mails }) => {
    await Promise.all(Array.from({ length: 12 }, () => mailer.send(hello)));
    assert.deepEqual([most, mails.length], [3, 12]);
  });
});

test("a full queue fails the newest mail, sends the others in order, and recovers", async () => {
  const transport = stalled();
  const { mailer, bus, errors } = mailerOn(transport, { maxConcurrent: 1, maxPending: 2 });
  bus.on("event", mailer.listener((subject) => ({ ...hello, subject })));
  for (const subject of "abcd") bus.emit("event", subject);
  await until(() => errors.length);
  assert.match(errors[0].message, /the queue is full \(maxPending is 2\)/);
  assert.deepEqual([errors[0].code, errors[0].permanent], ["EQUEUEFULL", false]);
  assert.deepEqual(errors[0].rejected, [hello.to]);

  for (let index = 0; index < 4; index++) {
    await until(() => transport.calls[index]);
    assert.equal(transport.calls.length, index + 1);
    if (index === 2) bus.emit("event", "e");
    transport.calls[index].resolve();
  }
  await bus.drain();
  assert.equal(transport.calls.map(({ subject }) => subject).join(""), "abce");
  assert.equal(errors.length, 1);
});

test("a mail that waits for a retry frees its slot, counts as queued, and goes first", async () => {
  const transport = stalled();
  const { calls } = transport;
  const { mailer } = mailerOn(transport, { maxConcurrent: 1, maxPending: 2, retryDelayMs: 0 });
  const sending = [..."abc"].map((subject) => mailer.send({ ...hello, subject }));
  calls[0].reject(new Error("down"));
  await until(() => calls[1]);
  assert.equal((await failureOf(mailer.send(hello))).code, "EQUEUEFULL");
  await sleep(5); // Timers fire in order, so the retry is now waiting for the slot.
  for (const index of [1, 2, 3]) {
    await until(() => calls[index]);
    calls[index].resolve();
  }
  await Promise.all(sending);
  assert.equal(calls.map(({ subject }) => subject).join(""), "abac");
});

test("close waits for mail under way, and does not throw its failure", async () => {
  const transport = stalled();
  const { mailer } = mailerOn(transport, { maxAttempts: 1 });
  const failure = failureOf(mailer.send(hello));
  let isClosed = false;
  const closing = mailer.close().then(() => isClosed = true);
  await sleep(5);
  assert.equal(isClosed, false);
  transport.calls[0].reject(new Error("down"));
  await closing;
  assert.match((await failure).message, /down/);
});

test("bad options are refused at once, by name", () => {
  const transport = stalled();
  const mailer = createMailer({ transport, from });
  const render = () => {};
  for (
    const [make, message] of [
      [() => createMailer(), /options must be an object, got undefined/],
      [() => createMailer({ from, transport: { host: "x" } }), /nodemailer\.createTransport/],
      [() => createMailer({ from, transport: "smtp://a:b@c" }), /got a string$/],
      [() => createMailer({ transport }), /from must be an address/],
      [() => createMailer({ transport, from: "shop" }), /from must be exactly one address/],
      [() => createMailer({ transport, from, retries: 3 }), /maxAttempts.*"retries"/],
      [() => createMailer({ transport, from, maxConcurrent: 0 }), /maxConcurrent .* got 0/],
      [() => createMailer({ transport, from, maxPending: NaN }), /maxPending .* got NaN/],
      [() => createMailer({ transport, from, maxAttempts: "3" }), /number .*, got a string/],
      [() => mailer.listener(hello), /render must be a function, got an object/],
      [() => mailer.listener(render, { afterCommit: "no" }), /must be a boolean/],
      [() => mailer.listener(render, { windowMs: 5 }), /got "windowMs"/],
      [() => mailer.throttle(render, { windowMs: Infinity }), /windowMs .* got Infinity/],
      [() => mailer.throttle(render, { maxEvents: 0 }), /maxEvents .* got 0/],
    ]
  ) assert.throws(make, (error) => error instanceof TypeError && message.test(error.message));
});
