import assert from "node:assert/strict";
import { test } from "node:test";
import { aspect, onCall } from "callweave";
import { currentTransaction, transactional } from "callweave/aspects";
import { sleep } from "../support/runtime.ts";
import { hello, mailerOn } from "./setup.ts";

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
