import assert from "node:assert/strict";
import process from "node:process";
import { test } from "node:test";
import { aspect, onCall } from "callweave";
import { createMailer, trustedHtml } from "callweave/mail";
import { isCollected, sleep } from "../support/runtime.ts";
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

/** How many of `count` equal mails a queue holds while its transport stalls. */
async function heldOf(count, mail, options) {
  const { mailer } = mailerOn(stalled(), options);
  const codes = [];
  for (let index = 0; index < count; index++) {
    mailer.send(mail).catch(({ code }) => codes.push(code));
  }
  await sleep();
  assert.ok(codes.every((code) => code === "EQUEUEFULL"));
  return count - codes.length;
}

test("every part of a mail counts towards maxPendingBytes", async () => {
  const many = (count, make) => Array.from({ length: count }, (_, index) => make(index));
  const addresses = many(
    200,
    (index) => ({ name: "n".repeat(200), address: `${index}@a.example` }),
  );
  for (
    const part of [
      { text: "x".repeat(50_000) },
      { text: "你".repeat(17_000) },
      { text: undefined, html: trustedHtml("x".repeat(25_000)) },
      { attachments: [{ filename: "a", content: new Uint8Array(50_000) }] },
      { attachments: many(100, () => ({ filename: "n".repeat(200), content: "" })) },
      { headers: Object.fromEntries(many(56, (index) => [`X-${index}`, "x".repeat(900)])) },
      { replyTo: addresses },
      { bcc: addresses },
    ]
  ) {
    const held = await heldOf(30, { ...hello, ...part }, { maxPendingBytes: 1_000_000 });
    assert.ok(held >= 2 && held < 20, `${held} mails with ${Object.keys(part)}`);
  }
  assert.equal(await heldOf(30, hello, { maxPendingBytes: 1_000_000 }), 30);
});

/** Calls `use` as if in a container with that much memory. */
async function inContainer(mebibytes, use) {
  const { constrainedMemory } = process;
  process.constrainedMemory = () => mebibytes * 2 ** 20;
  try {
    return await use();
  } finally {
    process.constrainedMemory = constrainedMemory;
  }
}

test("by default the queue holds 64 MiB, and more with more memory or a raised limit", async () => {
  const mail = {
    ...hello,
    attachments: [{ filename: "a", content: new Uint8Array(20 * 2 ** 20) }],
  };
  await inContainer(512, async () => {
    assert.equal(await heldOf(5, mail), 3);
    assert.equal(await heldOf(5, mail, { maxPending: 15_000 }), 4);
    assert.equal(await heldOf(5, mail, { maxBytes: 35 * 2 ** 20 }), 4);
  });
  assert.equal(await inContainer(2048, () => heldOf(8, mail)), 6);
});

test("by default the bytes leave room for maxPending small mails", async () => {
  assert.equal(await inContainer(512, () => heldOf(10_006, hello)), 10_005);
});

test("a mail that does not fit fails alone, and fits again once there is room", async () => {
  const transport = stalled();
  const { mailer, bus, errors } = mailerOn(transport, { maxPendingBytes: 100_000 });
  bus.on(
    "event",
    mailer.listener((size) => ({ ...hello, subject: `${size}`, text: "x".repeat(size) })),
  );
  for (const size of [60_000, 60_001, 10]) bus.emit("event", size);
  await until(() => errors.length);
  assert.match(errors[0].message, /the queue is full \(maxPendingBytes is 100000\)/);
  assert.deepEqual([errors[0].code, errors[0].permanent], ["EQUEUEFULL", false]);
  assert.deepEqual(errors[0].rejected, [hello.to]);

  transport.calls[0].resolve();
  transport.calls[1].reject({ permanent: true });
  await bus.drain();
  bus.emit("event", 200_000); // An empty queue takes any mail.
  await until(() => transport.calls[2]);
  assert.deepEqual(transport.calls.map(({ subject }) => subject), ["60000", "10", "200000"]);
});

test("a waiting mail keeps neither its event nor the objects that it was made of", async () => {
  const transport = stalled();
  const { mailer, bus } = mailerOn(transport, { maxConcurrent: 1 });
  const references = [];
  const watched = (object) => (references.push(new WeakRef(object)), object);
  const render = () =>
    watched({
      ...hello,
      attachments: [{ filename: "a", content: new Uint8Array(watched(new ArrayBuffer(8))) }],
    });
  const service = aspect({ run() {} }, { bus });
  onCall(service, "run", { return: mailer.listener(render) });
  bus.on("event", mailer.listener(render));
  bus.on("event", mailer.listener(async () => render()));
  bus.on("event", mailer.throttle(render, { windowMs: 0 }));
  (() => {
    mailer.send(render());
    service.run(watched({}));
    bus.emit("event", watched({}));
  })();
  await until(() => references.length === 12);
  for (const [index, reference] of references.entries()) {
    assert.ok(await isCollected(reference), `object ${index} is kept`);
  }
  for (let index = 0; index < 5; index++) {
    await until(() => transport.calls[index]);
    transport.calls[index].resolve();
  }
  await mailer.close();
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
      [() => createMailer({ transport, from, maxPendingBytes: 0 }), /maxPendingBytes .* got 0/],
      [() => mailer.throttle(render, { maxEventBytes: -1 }), /maxEventBytes .* got -1/],
      [() => mailer.listener(hello), /render must be a function, got an object/],
      [() => mailer.listener(render, { afterCommit: "no" }), /must be a boolean/],
      [() => mailer.listener(render, { windowMs: 5 }), /got "windowMs"/],
      [() => mailer.throttle(render, { windowMs: Infinity }), /windowMs .* got Infinity/],
      [() => mailer.throttle(render, { maxEvents: 0 }), /maxEvents .* got 0/],
    ]
  ) assert.throws(make, (error) => error instanceof TypeError && message.test(error.message));
});
