import assert from "node:assert/strict";
import { test } from "node:test";
import { aspect, onCall } from "callweave";
import { currentTransaction, transactional } from "callweave/aspects";
import { html, MailError } from "callweave/mail";
import { sleep } from "../support/runtime.ts";
import { startBrokenSmtp } from "../support/smtp.ts";
import { hello, mailerOn, recordingMailer, withMailer } from "./setup.ts";

class UserService {
  register(email) {
    return { email };
  }
}

test("a domain event becomes a mail that a real server receives", () =>
  withMailer({}, async ({ mailer, bus, mails, errors }) => {
    const render = (user) => ({ to: user.email, subject: "Hi", html: html`<p>${user.name}</p>` });
    bus.on("user.registered", mailer.listener(render));
    bus.emit("user.registered", { email: "ada@example.com", name: "<Ada>" });
    await bus.drain();

    assert.deepEqual(errors, []);
    assert.equal(mails.length, 1);
    assert.deepEqual(mails[0].recipients, ["ada@example.com"]);
    assert.equal(mails[0].sender, "shop@example.com");
    assert.equal(mails[0].html.trim(), "<p>&lt;Ada&gt;</p>");
    assert.equal(mails[0].text.trim(), "<Ada>");
  }));

test("a call event becomes a mail, through an async render", () =>
  withMailer({}, async ({ mailer, bus, mails }) => {
    const users = aspect(new UserService(), { bus });
    const welcome = mailer.listener(async ({ result }) => ({ ...hello, to: result.email }));
    onCall(users, "register", { return: welcome });
    users.register("grace@example.com");
    await bus.drain();
    assert.deepEqual(mails.map((mail) => mail.recipients), [["grace@example.com"]]);
  }));

test("render skips an event by returning nothing", async () => {
  const { mailer, bus, sent } = recordingMailer();
  bus.on("event", mailer.listener((mail) => mail));
  bus.on("event", mailer.listener(async (mail) => mail));
  for (const nothing of [undefined, null, false, ""]) await bus.publish("event", nothing);
  assert.equal(sent.length, 0);
  await bus.publish("event", hello);
  assert.equal(sent.length, 2);
});

test("render gets every argument of a glob listener", async () => {
  const { mailer, bus, sent } = recordingMailer();
  bus.on("user.*", mailer.listener((to, type) => ({ to, subject: type })));
  await bus.publish("user.left", "ada@example.com");
  assert.equal(sent[0].subject, "user.left");
});

test("the call succeeds while mail is down, and onError hears of it once", async () => {
  const smtp = await startBrokenSmtp();
  try {
    const { mailer, bus, errors } = mailerOn(smtp.transport, { maxAttempts: 2 });
    const users = aspect(new UserService(), { bus });
    onCall(users, "register", { return: mailer.listener(() => hello) });
    assert.deepEqual(users.register("ada@example.com"), { email: "ada@example.com" });
    await bus.drain();

    assert.equal(errors.length, 1);
    assert.ok(errors[0] instanceof MailError);
    assert.deepEqual([errors[0].permanent, errors[0].attempts], [false, 2]);
  } finally {
    await smtp.close();
  }
});

test("a render that throws, or gives a bad mail, reaches onError and not the caller", async () => {
  const { mailer, bus, errors, sent } = recordingMailer();
  const users = aspect(new UserService(), { bus });
  const broken = new Error("no template");
  onCall(users, "register", {
    start: mailer.listener(() => {
      throw broken;
    }),
    return: mailer.listener(() => [hello]),
  });
  assert.deepEqual(users.register("x"), { email: "x" });
  await bus.drain();

  assert.equal(errors.length, 2);
  assert.ok(errors.includes(broken));
  assert.match(errors.find((error) => error !== broken).message, /must be an object, got an array/);
  assert.equal(sent.length, 0);
});

test("publish rejects when the mail fails", async () => {
  const { mailer, bus } = mailerOn({ sendMail: () => Promise.reject(new Error("mail is down")) });
  bus.on("event", mailer.listener(() => hello));
  await assert.rejects(
    bus.publish("event"),
    ({ errors }) => /mail is down/.test(errors[0].message),
  );
});

/** A service whose `run(work)` is transactional. `steps` tells what happened, in order. */
function setUp() {
  const steps = [];
  const setup = mailerOn({ sendMail: async ({ subject }) => void steps.push(subject) });
  const runner = (work) =>
    work({}).then(() => steps.push("commit"), (error) => {
      steps.push("rollback");
      throw error;
    });
  const service = aspect({ run: async (work) => await work() }, { use: [transactional(runner)] });

  /** Publishes "event" in a transaction, and gives an eager mail the time to go out. */
  async function transact(ending) {
    const running = service.run(async () => {
      await setup.bus.publish("event");
      await sleep(5);
      if (ending === "rollback") throw new Error("No");
    });
    await (ending === "rollback" ? assert.rejects(running, /No/) : running);
  }
  return { ...setup, steps, runner, service, transact };
}

const counted = ({ count }) => ({ ...hello, subject: `${count} counted` });

test("by default a mail goes after the commit, and never after a rollback", async () => {
  const { mailer, bus, steps, errors, transact } = setUp();
  bus.on("event", mailer.listener(() => (steps.push("render"), hello)));
  for (const ending of ["rollback", "commit"]) {
    await transact(ending);
    await bus.drain();
  }
  assert.deepEqual([steps, errors], [["rollback", "commit", "render", "Hello"], []]);
});

test("afterCommit: false sends at once", async () => {
  const { mailer, bus, steps, transact } = setUp();
  bus.on("event", mailer.listener(() => hello, { afterCommit: false }));
  await transact("rollback");
  assert.deepEqual(steps, ["Hello", "rollback"]);
});

test("a deferred mail that fails reaches onError, and the commit stands", async () => {
  const { mailer, bus, steps, errors, transact } = setUp();
  bus.on("event", mailer.listener(() => ({ ...hello, to: "nobody" })));
  await transact("commit");
  await bus.drain();
  assert.deepEqual(steps, ["commit"]);
  assert.deepEqual(errors.map(({ message }) => /exactly one address/.test(message)), [true]);
});

test("a rollback silences the mail for a call that returned, but not for one that threw", async () => {
  const { mailer, bus, steps, service } = setUp();
  const payments = aspect({ reserve() {}, charge: () => Promise.reject(new Error("No")) }, { bus });
  const say = (subject, options) => mailer.listener(() => ({ ...hello, subject }), options);
  onCall(payments, "*", { return: say("returned"), throw: say("threw") });
  onCall(payments, "*", { throw: say("asked to wait", { afterCommit: true }) });
  await assert.rejects(service.run(() => (payments.reserve(), payments.charge())), /No/);
  await bus.drain();
  assert.deepEqual(steps.sort(), ["rollback", "threw"]);
});

test("a throttle counts what rolled back, unless asked not to, and renders in no transaction", async () => {
  for (const [afterCommit, expected] of [[undefined, "3 counted"], [true, "1 counted"]]) {
    const { mailer, bus, steps, errors, runner, transact } = setUp();
    const render = (
      digest,
    ) => (assert.equal(currentTransaction(runner), undefined), counted(digest));
    bus.on("event", mailer.throttle(render, { windowMs: 3_600_000, afterCommit }));
    for (const ending of ["rollback", "commit", "rollback"]) await transact(ending);
    await mailer.close();
    await bus.drain();
    assert.deepEqual([steps, errors], [["rollback", "commit", "rollback", expected], []]);
  }
});
