import assert from "node:assert/strict";
import { test } from "node:test";
import { aspect, onCall } from "callweave";
import { MailError } from "callweave/mail";
import { isCollected, runProgram } from "../support/runtime.ts";
import { mailerOn, recordingMailer, until, withMailer } from "./setup.ts";

const hour = 3_600_000;
const alert = ({ count }) => ({ to: "ops@example.com", subject: `${count} failed` });
const subjects = (mails) => mails.map(({ subject }) => subject);

test("1,000 failed calls become one digest with a count, which drain waits for", () =>
  withMailer({}, async ({ mailer, bus, mails, errors }) => {
    const payments = aspect({
      charge(number) {
        throw new Error(`Declined ${number}`);
      },
    }, { bus });
    const render = (digest) => ({
      ...alert(digest),
      text: digest.events.map(({ error }) => error.message).join(),
    });
    onCall(payments, "charge", { throw: mailer.throttle(render, { windowMs: 20, maxEvents: 2 }) });
    for (let number = 0; number < 1000; number++) assert.throws(() => payments.charge(number));
    await bus.drain();

    assert.deepEqual(errors, []);
    assert.deepEqual(subjects(mails), ["1000 failed"]);
    assert.equal(mails[0].text.trim(), "Declined 0,Declined 1");
  }));

test("publish does not wait for the window, and close sends the count at once", async () => {
  const { mailer, bus, sent } = recordingMailer();
  let digest;
  bus.on("failed", mailer.throttle((seen) => alert(digest = seen), { windowMs: hour }));
  const start = Date.now();
  for (let number = 0; number < 25; number++) await bus.publish("failed", number);
  assert.equal(sent.length, 0);

  await mailer.close();
  assert.deepEqual(subjects(sent), ["25 failed"]);
  assert.deepEqual(digest.events, [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]);
  assert.ok(start <= digest.firstTime && digest.firstTime <= digest.lastTime);
  assert.ok(digest.lastTime <= Date.now());
  await bus.drain();
});

test("events that come during shutdown are still sent, and do not hold it up", async () => {
  const { mailer, bus, sent } = recordingMailer();
  bus.on("failed", mailer.throttle(alert, { windowMs: hour }));
  await mailer.close();
  bus.emit("failed");
  bus.emit("failed");
  await bus.drain();
  assert.deepEqual(subjects(sent), ["2 failed"]);
});

test("an event that comes while a digest is being sent opens the next window", async () => {
  const sent = [];
  let finish;
  const first = new Promise((done) => finish = done);
  const { mailer, bus } = mailerOn({ sendMail: (mail) => (sent.push(mail), first) });
  bus.on("failed", mailer.throttle(alert, { windowMs: 1 }));
  bus.emit("failed");
  await until(() => sent.length);
  bus.emit("failed");
  bus.emit("failed");
  finish();
  await bus.drain();
  assert.deepEqual(subjects(sent), ["1 failed", "2 failed"]);
});

test("a digest that fails is reported once, with its count", async () => {
  const { mailer, bus, errors } = mailerOn({ sendMail: () => Promise.reject(new Error("down")) });
  const broken = new Error("no template");
  bus.on("a", mailer.throttle(alert, { windowMs: 1 }));
  bus.on("b", mailer.throttle(() => Promise.reject(broken), { windowMs: 1 }));
  for (const type of ["a", "b"]) {
    for (let number = 0; number < 100; number++) bus.emit(type);
    await bus.drain();
  }
  assert.equal(errors.length, 2);
  assert.ok(errors.every((error) => error instanceof MailError && error.count === 100));
  assert.match(errors[0].message, /^The digest of 100 events failed\. Cannot send .*: down$/);
  assert.deepEqual([errors[0].rejected, errors[0].attempts], [["ops@example.com"], 5]);
  assert.equal(errors[1].cause, broken);
});

test("render may skip a digest", async () => {
  const { mailer, bus, sent, errors } = recordingMailer();
  bus.on("failed", mailer.throttle((digest) => digest.count > 1 && alert(digest), { windowMs: 1 }));
  bus.emit("failed");
  await bus.drain();
  assert.deepEqual([sent, errors], [[], []]);
});

test("events beyond maxEvents are counted but not kept, and none outlives its digest", async () => {
  const { mailer, bus, sent } = recordingMailer();
  bus.on("failed", mailer.throttle(alert, { windowMs: hour, maxEvents: 2 }));
  const references = [{}, {}, {}, {}].map((
    event,
  ) => (bus.emit("failed", event), new WeakRef(event)));
  const isExtraFreed = await isCollected(references[2]);
  await mailer.close();
  await bus.drain();
  assert.ok(isExtraFreed);
  assert.deepEqual(subjects(sent), ["4 failed"]);
  assert.ok(await isCollected(references[1]));
});

test("a program lives until its digest is sent, and no longer once it has closed", async () => {
  for (const ending of ["runs-out", "closes"]) {
    const { code, stdout, stderr } = await runProgram("tests/mail/digest-program.ts", [ending]);
    assert.deepEqual([code, stdout.trim()], [0, "3 failed"], stderr);
  }
});
