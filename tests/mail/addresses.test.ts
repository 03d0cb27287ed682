import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import nodemailer from "nodemailer";
import PostalMime from "postal-mime";
import { failureOf, hello, mailerOn, recordingMailer, withMailer } from "./setup.ts";

const notOneAddress = [
  "",
  "ada",
  "ada@",
  "@example.com",
  "Ada <>",
  "ada@example.com, eve@example.org",
  "ada@example.com;eve@example.org",
  "ada@example.com eve@example.org",
  "ada@example.com\r\nBcc: eve@example.org",
  "ada@example.com\n",
  "ada@example.com <eve@example.org>",
  "Ada <ada@example.com>, Eve <eve@example.org>",
  "Ada <ada@example.com> <eve@example.org>",
  "friends: ada@example.com;",
  "ada@example.com(eve@example.org)",
  '"ada@example.com"@example.org',
  "ada@example.com@example.org",
  "=?utf-8?q?eve=40example.org=3e?=@example.com",
  "ada@example.com，example.org",
  "ada@example.com/path",
  "ada@example%2ecom",
  "ada@[127.0.0.1]",
  "ada@127.0.0.1",
  "a..b@example.com",
  "ada@-example.com",
  "ada@example..com",
  "ada\u202e@example.com",
  `${"a".repeat(250)}@example.com`,
  "a".repeat(1_000_000),
];

test("text that is not exactly one address is refused in every field", async () => {
  const { mailer, sent } = recordingMailer();
  const alone = (field) => field.endsWith("cc") ? { to: undefined } : {};
  for (const field of ["to", "cc", "bcc", "from", "replyTo", "returnPath"]) {
    for (const text of notOneAddress) {
      for (const value of [text, { address: text }]) {
        const error = await failureOf(mailer.send({ ...hello, ...alone(field), [field]: value }));
        assert.match(error.message, new RegExp(`: ${field} must be exactly one address`));
        assert.ok(error instanceof TypeError && error.permanent);
        assert.ok(error.message.length < 250 && !/[\r\n]/.test(error.message));
      }
    }
  }
  assert.equal(sent.length, 0);
});

test("one malformed address among three: two get the mail, and the third is reported", () =>
  withMailer({}, async ({ mailer, mails, bus, errors }) => {
    const [ada, grace] = ["ada@example.com", "grace@example.com"];
    bus.on("news", mailer.listener(() => ({ ...hello, to: [ada, "bob@", grace] })));
    bus.emit("news");
    await bus.drain();
    assert.deepEqual(mails.map(({ recipients }) => recipients), [[ada, grace]]);
    assert.ok(!mails[0].raw.includes("bob"));
    const [{ name, message, accepted, rejected, permanent, code }, ...more] = errors;
    assert.deepEqual(
      [name, accepted, rejected, permanent, code, more],
      ["MailError", [ada, grace], ["bob@"], true, "EADDRESS", []],
    );
    assert.match(
      message,
      /to 1 malformed address \(it reached 2 of 3\): to\[1\] must be exactly one/,
    );
  }));

test("any mix of good and bad recipients reaches just the good ones", async () => {
  const { mailer, sent } = recordingMailer();
  const good = fc.nat(99).map((n) => `user${n}@example.net`);
  const bad = fc.constantFrom(...notOneAddress.slice(0, -1), null, undefined, 7, { address: null });
  const list = fc.array(fc.oneof(good, bad), { maxLength: 4 });
  const isGood = (one) => /^user/.test(one);
  await fc.assert(
    fc.asyncProperty(list, list, list, async (to, cc, bcc) => {
      const all = [...to, ...cc, ...bcc];
      fc.pre(all.some(isGood));
      const outcome = await mailer.send({ ...hello, to, cc, bcc }).catch((error) => error);
      assert.deepEqual(outcome.accepted, [...new Set(all.filter(isGood))]);
      assert.equal(outcome.rejected?.length ?? 0, all.filter((one) => !isGood(one)).length);
      for (const [field, given] of Object.entries({ to, cc, bcc })) {
        const addresses = sent.at(-1)[field]?.map(({ address }) => address) ?? [];
        assert.deepEqual(addresses, given.filter(isGood));
      }
    }),
    { seed: 5 },
  );
});

test("a malformed recipient is reported on one line, without a password", async () => {
  const { mailer } = recordingMailer();
  const cc = ["smtps://shop:hunter2@mail.example.com", "a\r\nb", null];
  const { rejected, message } = await failureOf(mailer.send({ ...hello, cc }));
  assert.deepEqual(rejected, ["smtps://shop:***@mail.example.com", "a b", "cc[2]"]);
  assert.doesNotMatch(message, /hunter2/);
});

test("while the server is down, a malformed recipient does not make the failure final", async () => {
  const { mailer } = mailerOn({ sendMail: () => Promise.reject(new Error("down")) });
  const { rejected, permanent } = await failureOf(mailer.send({ ...hello, cc: "bob@" }));
  assert.deepEqual([rejected, permanent], [[hello.to, "bob@"], false]);
});

test("groups, nested arrays and other types are refused by their place", async () => {
  const { mailer } = recordingMailer();
  for (
    const [to, message] of [
      [["ada@example.com", ["eve@example.org"]], /to\[1\] must be an address .* got an array/],
      [["ada@example.com", undefined], /to\[1\] must be an address .* got undefined/],
      [{ name: "All", group: [] }, /to\.address must be a string, got undefined/],
      [{ name: {}, address: "ada@example.com" }, /to\.name must be a string/],
      [4711, /got a number/],
      [[], /no recipient/],
      [undefined, /no recipient/],
      [Array(1001).fill("ada@example.com"), /1001 addresses, and the limit is 1000/],
    ]
  ) await assert.rejects(mailer.send({ ...hello, to }), message);
});

test("the usual ways to write an address are read", async () => {
  const { mailer, sent } = recordingMailer();
  for (
    const [to, name, address] of [
      [" ada@example.com ", "", "ada@example.com"],
      ["O'Neil+tag@Example.COM", "", "O'Neil+tag@example.com"],
      ["root@localhost", "", "root@localhost"],
      ["<ada@example.com>", "", "ada@example.com"],
      ["Ada K. Lövelace <ada@example.com>", "Ada K. Lövelace", "ada@example.com"],
      ['"Lovelace, \\"Ada\\"" <ada@example.com>', 'Lovelace, "Ada"', "ada@example.com"],
      [{ name: null, address: "ada@example.com" }, "", "ada@example.com"],
      ["ada@bücher.example", "", "ada@xn--bcher-kva.example"],
      ["zoë@xn--bcher-kva.example", "", "zoë@bücher.example"],
    ]
  ) {
    await mailer.send({ ...hello, to });
    assert.deepEqual(sent.at(-1).to, [{ name, address }]);
  }
});

test("to, cc and bcc all get it, once each, and bcc stays hidden", () =>
  withMailer({}, async ({ mailer, mails }) => {
    const { accepted, messageId } = await mailer.send({
      ...hello,
      cc: ["grace@example.com", "ada@example.com"],
      bcc: "boss@example.com",
      from: "Sales <sales@example.com>",
      replyTo: "help@example.com",
      returnPath: "bounces@example.com",
    });
    const [mail] = mails;
    assert.deepEqual(accepted, ["ada@example.com", "grace@example.com", "boss@example.com"]);
    assert.deepEqual(mail.recipients, accepted);
    assert.equal(mail.messageId, messageId);
    assert.equal(mail.sender, "bounces@example.com");
    assert.deepEqual(mail.from, { name: "Sales", address: "sales@example.com" });
    assert.equal(mail.replyTo[0].address, "help@example.com");
    assert.ok(!mail.raw.includes("boss@"));
  }));

test("internationalised addresses arrive", () =>
  withMailer({}, async ({ mailer, mails }) => {
    await mailer.send({ ...hello, to: ["用户@例子.example", "ada@bücher.example"] });
    assert.deepEqual(mails[0].recipients, ["用户@例子.example", "ada@bücher.example"]);
    assert.match(mails[0].raw, /ada@xn--bcher-kva\.example/);
  }));

test("a name cannot add a recipient or a header", () =>
  withMailer({}, async ({ mailer, mails }) => {
    const name = '" <eve@example.org>,\r\nBcc: eve@example.org';
    await mailer.send({ ...hello, to: { name, address: "ada@example.com" } });
    assert.deepEqual(mails[0].recipients, ["ada@example.com"]);
    assert.deepEqual(mails[0].to, [{ name: name.replace("\r\n", " "), address: hello.to }]);
    assert.equal(mails[0].bcc, undefined);
  }));

test("whatever text is accepted, nodemailer finds one recipient and no new header", async () => {
  const composer = nodemailer.createTransport({ streamTransport: true, buffer: true });
  let info;
  const { mailer } = mailerOn({ sendMail: async (mail) => info = await composer.sendMail(mail) });
  const pieces = [...'<>",;:@\\() .é', "\r\n", "Bcc: ", "eve@example.org", "=?utf-8?q?=0A?=", "a"];
  const text = fc.array(fc.constantFrom(...pieces), { maxLength: 6 }).map((all) => all.join(""));
  const to = fc.oneof(
    fc.tuple(text, text).map(([before, after]) => `${before}ada@example.com${after}`),
    text.map((name) => `${name} <ada@example.com>`),
    text.map((name) => ({ name, address: "ada@example.com" })),
  );
  let passed = 0;
  await fc.assert(
    fc.asyncProperty(to, text, text, async (to, subject, note) => {
      const mail = { to, subject: `S${subject}`, text: "x", headers: { "X-Note": `N${note}` } };
      const result = await mailer.send(mail).catch((error) => error);
      if (result instanceof Error) return assert.match(result.message, /exactly one address/);
      passed++;
      assert.deepEqual(info.envelope.to, result.accepted);
      assert.equal(info.envelope.to.length, 1);
      const { headers } = await PostalMime.parse(info.message);
      assert.equal(
        headers.map(({ key }) => key).sort().join(" "),
        "content-transfer-encoding content-type date from message-id mime-version subject to x-note",
      );
    }),
    { seed: 3, numRuns: 400 },
  );
  assert.ok(passed > 100, `only ${passed} addresses were valid`);
});
