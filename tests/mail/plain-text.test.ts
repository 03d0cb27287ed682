import assert from "node:assert/strict";
import { test } from "node:test";
import { html } from "callweave/mail";
import fc from "fast-check";
import { hello, recordingMailer } from "./setup.ts";

async function textOf(markup, text) {
  const { mailer, sent } = recordingMailer();
  await mailer.send({ ...hello, text, html: markup });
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
