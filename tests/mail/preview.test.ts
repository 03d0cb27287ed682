import assert from "node:assert/strict";
import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { html, previewTransport } from "callweave/mail";
import fc from "fast-check";
import PostalMime from "postal-mime";
import { inTemporaryFolder } from "../support/runtime.ts";
import { failureOf, hello, mailerOn, withMailer } from "./setup.ts";

async function preview(folder, mail) {
  let path;
  await mailerOn(previewTransport(folder, { onWrite: (written) => path = written })).mailer.send(
    mail,
  );
  return { path, raw: readFileSync(path, "utf8"), ...await PostalMime.parse(readFileSync(path)) };
}

const essentials = (mail) => ({
  addresses: [mail.from, mail.to, mail.cc, mail.replyTo],
  content: [mail.subject, mail.text.trim(), mail.html.trim()],
  header: mail.headers.find(({ key }) => key === "list-unsubscribe").value,
  files: mail.attachments.map((file) => ({ ...file, content: [...new Uint8Array(file.content)] })),
});

test("a preview reads the same as the mail that nodemailer sends", () =>
  inTemporaryFolder((folder) =>
    withMailer({}, async ({ mailer, mails }) => {
      const mail = {
        to: [{ name: 'Lovelace, "Ada"', address: "ada@example.com" }, "用户@例子.example"],
        cc: { name: "Zoë Привет 你好 ".repeat(4), address: "zoe@bücher.example" },
        bcc: "boss@example.com",
        replyTo: "help@example.com",
        subject: "Willkommen, Zoë 🎉 =?x?= ".repeat(5),
        html: html`<p>${"مرحبا = ".repeat(30)}</p><img src="cid:logo">`,
        headers: { "List-Unsubscribe": "<https://example.com/leave>" },
        attachments: [
          { filename: "logo.png", content: new Uint8Array(300).fill(200), cid: "logo" },
          { filename: `Rechnung "März" ${"请".repeat(30)}.pdf`, content: "%PDF" },
        ],
      };
      await mailer.send(mail);
      const previewed = await preview(folder, mail);
      assert.deepEqual(essentials(previewed), essentials(mails[0]));
      assert.equal(previewed.bcc[0].address, "boss@example.com");
      assert.ok(Date.parse(previewed.date) > 0);
      assert.ok(previewed.raw.split("\r\n").every((line) => line.length <= 78 && !/\n/.test(line)));
    })
  ));

test("an attached message is not encoded, in a preview as in a sent mail", () =>
  inTemporaryFolder((folder) =>
    withMailer({}, async ({ mailer, mails }) => {
      const inner = (text) => `From: zoe@example.com\nSubject: Inner\r\n\r\n${text}\n`;
      const attachments = [
        { filename: "plain", content: inner("Hello"), contentType: "message/rfc822" },
        { filename: "guessed.EML", content: inner("Zoë") },
        { filename: "global", content: inner("你好"), contentType: "Message/Global" },
        { filename: "terms.pdf", content: "%PDF", cid: "terms" },
      ];
      await mailer.send({ ...hello, attachments });
      const { raw } = await preview(folder, { ...hello, attachments });
      const labelsOfFiles = (text) =>
        text.slice(text.indexOf("message/rfc822")).split(/^--/m).slice(0, 4).map((part) =>
          [/Encoding: (\w+)/, /Disposition: (\w+)/].map((label) => label.exec(part)[1]).join(" ")
        );
      const expected = ["7bit inline", "8bit inline", "8bit inline", "base64 attachment"];
      assert.deepEqual([labelsOfFiles(raw), labelsOfFiles(mails[0].raw)], [expected, expected]);
      assert.match(raw.split("\r\n\r\n")[0], /^Content-Transfer-Encoding: 8bit$/m);
      for (const text of ["Hello", "Zoë", "你好"]) {
        assert.ok(raw.includes(`\r\n\r\n${inner(text).replace(/\r?\n/g, "\r\n")}\r\n--`), text);
      }
    })
  ));

test("an attached message keeps bytes that are not UTF-8, and owns up to long lines", () =>
  inTemporaryFolder(async (folder) => {
    for (
      const [text, encoding] of [["Zo\xeb", "8bit"], ["x".repeat(999), "binary"], ["\0", "binary"]]
    ) {
      const content = Buffer.from(`Subject: Inner\r\n\r\n${text}`, "latin1");
      const { path, raw } = await preview(folder, {
        ...hello,
        attachments: [{ filename: "a.eml", content }],
      });
      assert.ok(readFileSync(path).includes(content));
      assert.ok(raw.includes(`Content-Transfer-Encoding: ${encoding}\r\n`));
    }
  }));

test("a mail larger than the pieces in which it is written comes back whole", () =>
  inTemporaryFolder(async (folder) => {
    const text = `${"é🎉 =".repeat(30_000)}\n${"a line \n".repeat(20_000)}end`;
    const content = Uint8Array.from({ length: 200_001 }, (_, index) => index % 251);
    const mail = await preview(folder, {
      ...hello,
      text,
      html: html`<img src="cid:a">`,
      attachments: [{ filename: "a.png", content, cid: "a" }],
    });
    assert.equal(mail.text.trim(), text);
    assert.deepEqual(new Uint8Array(mail.attachments[0].content), content);
    assert.ok(mail.raw.split("\r\n").every((line) => line.length <= 78));
    assert.match(mail.raw, /multipart\/related;\s+type="text\/html"/);
  }));

test("a failure of onWrite keeps its code, and does not write the mail again", () =>
  inTemporaryFolder(async (folder) => {
    const onWrite = () => Promise.reject(Object.assign(new Error("No viewer"), { code: "EBUSY" }));
    const error = await failureOf(
      mailerOn(previewTransport(folder, { onWrite })).mailer.send(hello),
    );
    assert.deepEqual([error.code, error.permanent, readdirSync(folder).length], ["EBUSY", true, 1]);
  }));

test("each mail gets a private file, in order, in a folder made on demand", () =>
  inTemporaryFolder(async (root) => {
    const folder = join(root, "a", "mail");
    const { mailer } = mailerOn(previewTransport(pathToFileURL(folder)));
    const subjects = Array.from({ length: 20 }, (_, index) => `../${index}`);
    await Promise.all(subjects.map((subject) => mailer.send({ to: hello.to, subject })));
    const paths = readdirSync(folder).sort().map((name) => join(folder, name));
    assert.ok(paths.every((path) => path.endsWith(".eml")));
    const mails = await Promise.all(paths.map((path) => PostalMime.parse(readFileSync(path))));
    assert.deepEqual(mails.map(({ subject }) => subject), subjects);
    if (process.platform !== "win32") assert.equal(statSync(paths[0]).mode & 0o777, 0o600);
  }));

test("any subject and text survive the file", () =>
  inTemporaryFolder((folder) => {
    const unit = fc.constantFrom(...'ab =.é你🎉"', "=?utf-8?q?a?=", "=41", "x".repeat(37));
    const line = fc.string({ unit, maxLength: 30, size: "max" });
    return fc.assert(
      fc.asyncProperty(line, fc.array(line, { maxLength: 4 }), async (middle, lines) => {
        const subject = `S${middle.slice(0, 300).replace(/ +|\p{Cs}/gu, " ")}E`.replace(/ +/g, " ");
        const text = `S${lines.join("\t\n")}E`;
        const mail = await preview(folder, { to: hello.to, subject, text });
        assert.deepEqual([mail.subject, mail.text.trim()], [subject, text]);
        assert.ok(mail.raw.split("\r\n\r\n")[1].split("\r\n").every((line) => line.length <= 76));
      }),
      { seed: 3, numRuns: 100 },
    );
  }));

test("a folder that cannot be made is reported at once, by name", () =>
  inTemporaryFolder(async (root) => {
    writeFileSync(join(root, "taken"), "");
    const { mailer } = mailerOn(previewTransport(join(root, "taken", "mail")));
    const error = await failureOf(mailer.send(hello));
    assert.match(error.message, /taken/);
    assert.deepEqual([error.code, error.attempts], ["ENOTDIR", 1]);
  }));

test("bad arguments are refused", () => {
  assert.throws(() => previewTransport({ folder: "mail" }), /path of a folder, got an object/);
  assert.throws(() => previewTransport(""), /got an empty string/);
  assert.throws(() => previewTransport("mail", { onWrite: true }), /onWrite must be a function/);
});
