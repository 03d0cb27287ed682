import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import nodemailer from "nodemailer";
import { reply, withSmtp } from "../support/smtp.ts";
import { failureOf, hello, mailerOn } from "./setup.ts";

const people = (count) => Array.from({ length: count }, (_, index) => `p${index}@example.com`);
const reached = (mails) => mails.flatMap(({ recipients }) => recipients);

/** One connection serves the whole test, as the server waits before each greeting. */
const withPool = (hooks, use, defaults) =>
  withSmtp(hooks, async (smtp) => {
    const transport = nodemailer.createTransport(
      { ...smtp.options, pool: true, maxConnections: 1, maxMessages: Infinity },
      defaults,
    );
    const send = (to, options) =>
      mailerOn(transport, { maxAttempts: 1, ...options }).mailer.send({
        ...hello,
        bcc: to,
        to: [],
      });
    try {
      await use({ ...smtp, ...mailerOn(transport, { maxAttempts: 1 }), send });
    } finally {
      transport.close();
    }
  });

const takingAtOnce = (limit, code, text) => ({
  onRecipient(_address, accepted) {
    if (accepted >= limit) throw reply(code, text);
  },
});

for (
  const [code, text] of [
    [452, "4.5.3 Too many recipients"],
    [452, "Enough"],
    [552, "5.5.3 Enough"],
    [552, "Enough"],
    [550, "5.5.3 Enough"],
    [451, "4.7.1 Too many recipients"],
  ]
) {
  test(`where a server answers "${code} ${text}" after 100 recipients, each gets it once`, () =>
    withPool(takingAtOnce(100, code, text), async ({ send, mails }) => {
      const to = people(650);
      const { accepted, messageId } = await send(to);
      assert.deepEqual([accepted, reached(mails)], [to, to]);
      assert.deepEqual(mails.map((mail) => mail.messageId), Array(7).fill(messageId));
    }));
}

test("once the limit is known, no recipient is turned away again", () => {
  let asked = 0;
  const { onRecipient } = takingAtOnce(2, 452);
  const hooks = { onRecipient: (...args) => (asked++, onRecipient(...args)) };
  return withPool(hooks, async ({ send }) => {
    await send(people(20));
    assert.equal(asked, 20 + 18);
  });
});

test("a recipient that the transport adds gets it once, on either side of the limit", () =>
  withPool(takingAtOnce(1, 552), async ({ mailer, mails }) => {
    for (const field of ["to", "bcc"]) {
      await mailer.send({ subject: "Hello", [field]: people(2) });
      assert.deepEqual(reached(mails.splice(0)).sort(), ["copy@example.com", ...people(2)]);
    }
  }, { cc: "copy@example.com" }));

test("a 552 for a full mailbox fails that recipient alone, and for good", () => {
  const to = people(3);
  const asked = [];
  function onRecipient(address) {
    asked.push(to.indexOf(address));
    if (address === to[1]) throw reply(552, "5.2.2 Mailbox full");
    if (address === to[2]) throw reply(552, "Mailbox full");
  }
  return withPool({ onRecipient }, async ({ send, mails }) => {
    const error = await failureOf(send(to, { maxAttempts: 5 }));
    assert.deepEqual([reached(mails), error.rejected], [[to[0]], to.slice(1)]);
    assert.deepEqual([asked, error.attempts], [[0, 1, 2, 2], 1]);
  });
});

test("a server that refuses the whole mail for its many recipients gets it in parts", async () => {
  function onMail({ recipients }) {
    if (recipients.length > 3) throw reply(550, "5.5.3 Enough");
  }
  const refusingLate = { onMail };
  const hangingUp = takingAtOnce(3, 421, "4.7.0 Too many recipients");
  await Promise.all(
    [refusingLate, hangingUp].map((hooks) =>
      withPool(hooks, async ({ send, mails }) => {
        await send(people(10));
        assert.deepEqual(reached(mails), people(10));
      })
    ),
  );
});

test("so does SES, through nodemailer's transport for it", async () => {
  const got = [];
  class SendEmailCommand {
    constructor({ Destination }) {
      this.to = Destination.ToAddresses;
    }
  }
  async function send({ to }) {
    if (to.length > 50) throw new Error("Recipient count exceeds 50.");
    return { MessageId: `id-${got.push(...to)}` };
  }
  const transport = nodemailer.createTransport({ SES: { sesClient: { send }, SendEmailCommand } });
  await mailerOn(transport, { maxAttempts: 1 }).mailer.send({ ...hello, to: people(120) });
  assert.deepEqual(got, people(120));
});

test("a mailbox for which the whole message is refused fails alone", () => {
  const to = people(9);
  function onMail({ recipients }) {
    if (recipients.includes(to[2])) throw reply(550, "5.1.1 No such user");
    if (recipients.includes(to[7])) throw reply(452, "4.2.2 Mailbox full");
  }
  return withPool({ onMail }, async ({ send, mails }) => {
    const error = await failureOf(send(to, { maxAttempts: 2 }));
    assert.deepEqual([error.rejected, error.attempts], [[to[2], to[7]], 2]);
    assert.deepEqual(reached(mails), to.filter((_, index) => index !== 2 && index !== 7));
    assert.deepEqual(error.accepted, reached(mails));
  });
});

test("a server that hangs up after too many unknown recipients still serves the others", () => {
  const to = people(6);
  let errors = 0;
  const hooks = {
    onSender: () => errors = 0,
    onRecipient(address) {
      if (errors >= 3) throw reply(421, "4.7.0 Error: too many errors");
      if (to.indexOf(address) < 4 && ++errors) throw reply(550, "5.1.1 No such user");
    },
  };
  return withPool(hooks, async ({ send, mails }) => {
    const error = await failureOf(send(to));
    assert.deepEqual([reached(mails), error.rejected], [to.slice(4), to.slice(0, 4)]);
  });
});

test("a message that is refused for itself is offered once, whoever it is for", () => {
  let offers = 0;
  function onMail() {
    offers++;
    throw reply(554, "5.7.1 Spam");
  }
  return withPool({ onMail }, async ({ send }) => {
    const error = await failureOf(send(people(8), { maxAttempts: 5 }));
    assert.deepEqual([offers, error.rejected], [1, people(8)]);
  });
});

test("halving gives up where every recipient fails alike", () => {
  let offers = 0;
  function onMail() {
    offers++;
    throw reply(554, "5.2.2 The sender's mailbox is full");
  }
  return withPool({ onMail }, async ({ send }) => {
    const error = await failureOf(send(people(200)));
    assert.deepEqual([error.rejected, error.permanent], [people(200), true]);
    assert.ok(offers < 45, `${offers} offers`);
  });
});

test("nodemailer's own maxRecipients is a guard, and is not worked round", () =>
  withPool({}, async ({ send, mails }) => {
    const error = await failureOf(send(people(3)));
    assert.deepEqual([error.code, error.permanent, mails], ["EMAXRECIPIENTS", true, []]);
  }, { maxRecipients: 2 }));

test("a mail that LMTP defers for everyone has not gone out, and may be sent again", () => {
  function onMail() {
    throw reply(451);
  }
  return withPool({ lmtp: true, onMail }, async ({ send }) => {
    const error = await failureOf(send(people(2), { maxAttempts: 2 }));
    assert.deepEqual([error.permanent, error.attempts, error.accepted], [false, 2, []]);
  });
});

test("a transport that ignores the envelope is not asked for ever", async () => {
  const to = people(4);
  const rejectedErrors = to.slice(2).map((recipient) => ({
    recipient,
    command: "RCPT TO",
    responseCode: 452,
  }));
  let calls = 0;
  const sendMail = async () => (calls++, { rejected: to.slice(2), rejectedErrors });
  const error = await failureOf(
    mailerOn({ sendMail }, { maxAttempts: 1 }).mailer.send({ ...hello, to }),
  );
  assert.deepEqual([calls, error.rejected], [2, to.slice(2)]);
});

test("whatever the limit and the bad recipients, each good one gets the mail exactly once", () => {
  let server;
  const kindOf = (address) => server.kinds[parseInt(address.slice(1))];
  const hooks = {
    onRecipient(address, accepted) {
      if (accepted >= server.limit) throw reply(server.code);
      if (kindOf(address) === "unknown") throw reply(550);
      if (kindOf(address) === "full") throw reply(552);
      if (kindOf(address) === "greylisted" && !server.seen.has(address)) {
        server.seen.add(address);
        throw reply(450);
      }
    },
    onMail({ recipients }) {
      if (recipients.some((address) => kindOf(address) === "late")) throw reply(550, "5.1.1 No");
    },
  };
  const kind = fc.constantFrom("good", "good", "greylisted", "unknown", "full", "late");
  const servers = fc.record({
    kinds: fc.array(kind, { minLength: 1, maxLength: 12 }),
    limit: fc.integer({ min: 1, max: 6 }),
    code: fc.constantFrom(452, 552),
  });
  return withPool(hooks, ({ send, mails }) =>
    fc.assert(
      fc.asyncProperty(servers, async (drawn) => {
        server = { ...drawn, seen: new Set() };
        mails.length = 0;
        const to = people(drawn.kinds.length);
        const good = to.filter((address) => /^g/.test(kindOf(address)));
        const { accepted, rejected = [] } = await send(to, { maxAttempts: 2 }).catch((e) => e);
        assert.deepEqual(reached(mails).sort(), good.toSorted());
        assert.deepEqual([accepted, rejected], [good, to.filter((one) => !good.includes(one))]);
      }),
      { seed: 3, numRuns: 60 },
    ));
});
