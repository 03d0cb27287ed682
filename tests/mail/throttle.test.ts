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
  const broken = Object.assign(new Error("no template"), { code: "ENOENT" });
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
  assert.equal(errors[1].code, "ENOENT");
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

/** How many of the events a digest keeps. It must count them all. */
async function keptOf(events, options) {
  const { mailer } = recordingMailer();
  let digest;
  const listener = mailer.throttle((seen) => void (digest = seen), { windowMs: hour, ...options });
  events.forEach((event) => listener(event));
  await mailer.close();
  assert.equal(digest.count, events.length);
  assert.ok(digest.events.every((event, index) => event === events[index]));
  return digest.events.length;
}

class Holder {
  constructor(held) {
    this.held = held;
  }
}

test("a digest keeps no more than maxEventBytes, wherever in an event they are", async () => {
  const bytes = () => new Uint8Array(30_000);
  for (
    const make of [
      () => "x".repeat(15_000),
      () => ({ upload: [bytes()] }),
      () => bytes().subarray(0, 1),
      () => new Holder(new Map([["a", new Set([bytes()])]])),
      () => new Error("No", { cause: bytes() }),
      () => ({ target: {}, fn() {}, args: [new Holder(bytes())] }),
    ]
  ) {
    const kept = await keptOf(Array.from({ length: 6 }, make), { maxEventBytes: 100_000 });
    assert.ok(kept === 2 || kept === 3, `${kept} of ${make}`);
  }
  assert.equal(await keptOf([bytes(), 1], { maxEventBytes: 100 }), 1);
  assert.equal(await keptOf([1, bytes(), 1], { maxEventBytes: 1000 }), 1);
});

test("by default that is 16 MiB, or 1 MiB for each of maxEvents", async () => {
  const events = Array.from({ length: 10 }, () => new ArrayBuffer(5 * 2 ** 20));
  assert.deepEqual([await keptOf(events), await keptOf(events, { maxEvents: 32 })], [3, 6]);
});

test("what events share or only refer to costs no place, and weighing runs none of their code", async () => {
  const shared = new Uint8Array(30_000);
  const large = new Uint8Array(1_000_000);
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  const make = () => {
    const event = {
      target: { large },
      fn() {},
      shared,
      entity: new Holder(new Holder(large)),
      proxy,
      get lazy() {
        return assert.fail("A getter ran");
      },
    };
    return Object.assign(event, { event });
  };
  assert.equal(await keptOf(Array.from({ length: 10 }, make), { maxEventBytes: 100_000 }), 10);
  assert.equal(await keptOf([1, new Array(2 ** 32 - 1)], { maxEventBytes: 100_000 }), 1);
});

test("a program lives until its digest is sent, and no longer once it has closed", async () => {
  for (const ending of ["runs-out", "closes"]) {
    const { code, stdout, stderr } = await runProgram("tests/mail/digest-program.ts", [ending]);
    assert.deepEqual([code, stdout.trim()], [0, "3 failed"], stderr);
  }
});
