import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { test } from "node:test";
import { html, trustedHtml } from "callweave/mail";
import fc from "fast-check";
import nodemailer from "nodemailer";
import { inTemporaryFolder } from "../support/runtime.ts";
import { failureOf, hello, mailerOn, recordingMailer, withMailer } from "./setup.ts";

const scripts = "Zoë, Ωμέγα, Привет, 你好, مرحبا, नमस्ते 🎉";

test("accents and other scripts arrive intact in every part", () =>
  withMailer({}, async ({ mailer, mails }) => {
    await mailer.send({
      to: { name: scripts, address: "ada@example.com" },
      subject: scripts,
      text: scripts,
      html: html`<b>${scripts}</b>`,
      attachments: [{ filename: `${scripts}.txt`, content: scripts }],
    });
    const [{ to, subject, text, html: markup, attachments: [file] }] = mails;
    assert.deepEqual([to[0].name, subject, text.trim()], [scripts, scripts, scripts]);
    assert.equal(markup.trim(), `<b>${scripts}</b>`);
    assert.equal(file.filename, `${scripts}.txt`);
    assert.equal(new TextDecoder().decode(file.content), scripts);
  }));

test("a subject, header or body cannot add a header or end the mail", () =>
  withMailer({}, async ({ mailer, mails }) => {
    const typed = "Hi\r\nBcc: eve@example.org";
    const text = "one\n.\nRCPT TO:<eve@example.org>";
    await mailer.send({ ...hello, subject: typed, text, headers: { "X-Note": typed } });
    const [mail] = mails;
    assert.deepEqual([mail.recipients, mail.bcc], [["ada@example.com"], undefined]);
    assert.equal(mail.subject, "Hi Bcc: eve@example.org");
    assert.equal(mail.headers.find(({ key }) => key === "x-note").value, mail.subject);
    assert.equal(mail.text.trim(), text);
  }));

test("text that looks like an encoded word reads as it was typed", () =>
  withMailer({}, async ({ mailer, mails }) => {
    const typed = "=?utf-8?q?Your_bank=0D=0A?=";
    await mailer.send({ ...hello, subject: typed, to: { name: typed, address: hello.to } });
    assert.deepEqual([mails[0].subject, mails[0].to[0].name], [typed, typed]);
  }));

test("an overlong subject is cut visibly, and no line passes SMTP's limit", () =>
  withMailer({}, async ({ mailer, mails }) => {
    const long = "x".repeat(5000);
    await mailer.send({ to: { name: long, address: hello.to }, subject: long, text: long });
    assert.equal(mails[0].subject, `${"x".repeat(499)}…`);
    assert.ok(mails[0].raw.split("\r\n").every((line) => line.length <= 998));
  }));

test("no field makes a mail read a file or URL", () =>
  inTemporaryFolder(async (folder) => {
    const path = join(folder, "private.txt");
    writeFileSync(path, "private");
    const { mailer, sent } = recordingMailer();
    for (const source of [{ path }, { href: "http://example.invalid/" }]) {
      for (
        const [fields, message] of [
          [{ text: source }, /text must be a string, got an object/],
          [{ html: source }, /html must come from the html`…` tag.* got an object/],
          [{ raw: source }, /"raw".* bypass every check/],
          [{ icalEvent: source }, /may hold .*, got "icalEvent"/],
          [{ alternatives: [source] }, /may hold .*, got "alternatives"/],
          [{ attachments: [{ filename: "a", ...source }] }, /never reads a file or URL/],
          [{ attachments: [{ filename: "a", content: source }] }, /string or a Uint8Array/],
        ]
      ) await assert.rejects(mailer.send({ ...hello, ...fields }), message);
    }
    assert.equal(sent.length, 0);

    await mailer.send(Object.assign(Object.create({ raw: { path } }), hello));
    assert.ok(!("raw" in sent[0]));
    assert.ok(sent[0].disableFileAccess && sent[0].disableUrlAccess);
  }));

test("a mail that cannot be right is refused for good, with the cause", async () => {
  const { mailer, sent } = recordingMailer({ maxBytes: 100 });
  const file = { filename: "a.txt", content: "a" };
  for (
    const [fields, message] of [
      [{ envelope: { to: "eve@example.org" } }, /use bcc, and returnPath/],
      [{ body: "Hi" }, /the mail may hold to, cc.*, got "body"/],
      [{ subject: undefined, text: undefined }, /no subject and no body/],
      [{ subject: 4711 }, /subject must be a string, got a number/],
      [{ text: html`<p>Hi</p>` }, /text must be a string, got HTML/],
      [{ html: Promise.resolve("") }, /got a promise/],
      [{ text: "é".repeat(51) }, /102 bytes, and maxBytes is 100/],
      [{ attachments: [{ ...file, content: new Uint8Array(100) }] }, /110 bytes/],
      [{ headers: { bCC: "eve@example.org" } }, /header bCC is set from/],
      [{ headers: { "Resent-To": "eve@example.org" } }, /header Resent-To/],
      [{ headers: { "Content-Type": "text/html" } }, /header Content-Type/],
      [{ headers: { key: "Bcc", value: "eve@example.org" } }, /"key" is not a header name/],
      [{ headers: { "X-A: b\r\nBcc": "c" } }, /is not a header name/],
      [{ headers: { "X-A": { prepared: true, value: "b" } } }, /X-A must be a string/],
      [{ headers: { "X-A": "b".repeat(901) } }, /longer than 900/],
      [{ headers: new Map([["X-A", "b"]]) }, /plain object of strings/],
      [{ attachments: file }, /must be an array/],
      [{ attachments: Array(101).fill(file) }, /the limit is 100/],
      [{ attachments: [{ content: "a" }] }, /attachments\[0\] needs a filename/],
      [{ attachments: [{ ...file, content: Readable.from([]) }] }, /string or a Uint8Array/],
      [{ attachments: [{ ...file, contentType: "a/b\r\nX: y" }] }, /contentType must look like/],
      [{ attachments: [{ ...file, cid: "a>\r\nX: y" }] }, /cid must be/],
    ]
  ) {
    const error = await failureOf(mailer.send({ ...hello, ...fields }));
    assert.match(error.message, message);
    assert.equal(error.permanent, true);
  }
  assert.equal(sent.length, 0);
});

test("attachments arrive as they were when passed", () =>
  withMailer({}, async ({ mailer, mails }) => {
    const bytes = Uint8Array.from({ length: 256 }, (_, index) => index);
    const sending = mailer.send({
      ...hello,
      html: html`<img src="cid:logo">`,
      attachments: [
        { filename: "logo.png", content: bytes, cid: "logo" },
        { filename: "../a\r\nb", content: "1,2", contentType: "text/csv" },
      ],
    });
    const expected = bytes.slice();
    bytes.fill(0);
    await sending;
    const [logo, table] = mails[0].attachments;
    assert.deepEqual(new Uint8Array(logo.content), expected);
    assert.deepEqual([logo.contentId, logo.mimeType], ["<logo>", "image/png"]);
    assert.deepEqual([table.filename, table.mimeType], [".._a b", "text/csv"]);
  }));

test("a pooled transport and its defaults work", () =>
  withMailer({}, async ({ options, mails }) => {
    const defaults = { bcc: "archive@example.com", headers: { "X-App": "shop" } };
    const transport = nodemailer.createTransport({ ...options, pool: true }, defaults);
    await mailerOn(transport).mailer.send(hello).finally(() => transport.close());
    assert.deepEqual(mails[0].recipients, ["ada@example.com", "archive@example.com"]);
    assert.match(mails[0].raw, /^X-App: shop/m);
  }));

async function textOf(markup, text) {
  const { mailer, sent } = recordingMailer();
  await mailer.send({ ...hello, text, html: trustedHtml(String(markup)) });
  return sent[0].text;
}

test("the plain-text alternative keeps paragraphs, lists, rows and links", async () => {
  const markup = `<!doctype html><html><head><title>No</title><style>p { top: 0 }</style></head>
    <body><!-- no --><header><h1>Your   <b>order</b></h1></header>
    <p>Caf&eacute; &amp; tea&nbsp;&#8364;5 &#x1F389; &unknown; 1 < 2<br>Next</p>
    <ul> <li>One</li> <li>Two</li> </ul>
    <table><tr><td>Tea</td> <td>2</td></tr><tr><td>Cake</td><td>1</td></tr></table>
    <p><a title="a > b" href="https://example.com/?a=1&amp;b=2">Track it</a>, or
    <a href='mailto:help@example.com'>help@example.com</a> <img alt="Logo" src="cid:logo"></p>
    <pre>a\n  b</pre></body></html>`;
  assert.equal(
    await textOf(markup),
    [
      "Your order",
      "Café & tea\u00a0€5 🎉 &unknown; 1 < 2\nNext",
      "- One\n- Two",
      "Tea  2\nCake  1",
      "Track it <https://example.com/?a=1&b=2>, or help@example.com Logo",
      "a\n  b",
    ].join("\n\n"),
  );
});

test("text that is given is kept", async () => {
  assert.equal(await textOf("<p>Rich</p>", "Plain"), "Plain");
});

test("an interpolated value comes back as it was typed", () =>
  fc.assert(
    fc.asyncProperty(
      fc.string({ unit: fc.constantFrom(..."<>&\"';#é5", "amp", "&lt;") }),
      async (typed) => {
        assert.equal(await textOf(html`<p>${typed}</p>`), typed);
      },
    ),
    { seed: 3 },
  ));

test("a megabyte of broken markup is read to its end", async () => {
  for (const piece of ["<", "<a ", '<a "', "<!--", "<style>", "</style ", "<a href=", "&", " "]) {
    const text = await textOf(`<p>Start</p>${piece.repeat(1_000_000 / piece.length)}`);
    assert.ok(text.startsWith("Start"), piece);
  }
});

test("a plain string as html is refused with the remedy, and nothing is sent", async () => {
  const { mailer, sent } = recordingMailer();
  const name = "<b>Eve</b>";
  for (const markup of [`<p>${name}</p>`, html`<p>Hello</p>` + name, ""]) {
    await assert.rejects(mailer.send({ ...hello, html: markup }), {
      name: "TypeError",
      permanent: true,
      message: /html must come from the html`…` tag, .* or from trustedHtml\(markup\).*got a/,
    });
  }
  assert.equal(sent.length, 0);
});

test("the plain text has every entity decoded, as a browser would", async () => {
  const { mailer, sent } = recordingMailer();
  const markup = html`<p>5 m&sup2; &minus; &bdquo;x&ldquo; &#150; &copy 2027 hy&shy;phen &amp;lt;
    <a href="https://example.com/?a=1&copy=2&amp;b=&frac12;">Link</a></p>`;
  await mailer.send({ to: hello.to, html: markup });
  assert.equal(
    sent[0].text,
    "5 m² − „x“ – © 2027 hyphen &lt; Link <https://example.com/?a=1&copy=2&b=½>",
  );
});
