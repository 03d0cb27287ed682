// deno-fmt-ignore-file: the formatter would rewrite the markup inside html`...`.
import assert from "node:assert/strict";
import { test } from "node:test";
import { html, trustedHtml } from "callweave/mail";
import fc from "fast-check";

const same = (fragment, expected) => assert.equal(String(fragment), expected);

test("values in text are escaped", () => {
  same(html`<p>${`<b a="1">&'é`}</p>`, "<p>&lt;b a=&quot;1&quot;&gt;&amp;&#39;é</p>");
  same(html`1 < ${2} <- ${"<"}`, "1 < 2 <- &lt;");
});

test("fragments stay markup, and arrays are joined at any depth", () => {
  const item = (name) => html`<li>${name}</li>`;
  same(html`<ul>${[item("<"), [item("&"), new Set(["<i>"])]]}</ul>`, "<ul><li>&lt;</li><li>&amp;</li>&lt;i&gt;</ul>");
  same(html`${trustedHtml("<hr>")}`, "<hr>");
});

test("other values read as one would expect", () => {
  same(html`${null}${undefined}${false}|${0}|${true}|${7n}`, "|0|true|7");
  same(html`${new Date(0)} ${new Date(NaN)}`, "1970-01-01T00:00:00.000Z Invalid Date");
  same(html`${new Error("<no>")} ${{ toString: () => "<1>" }}`, "Error: &lt;no&gt; &lt;1&gt;");
});

test("a value cannot leave its attribute, however that is quoted", () => {
  const typed = `" ' onclick=x>`;
  const escaped = "&quot; &#39; onclick=x&gt;";
  same(html`<a title="${typed}">`, `<a title="${escaped}">`);
  same(html`<a title = '> ${typed}'>`, `<a title = '> ${escaped}'>`);
  same(html`<a title=${typed} id=a${""}>`, `<a title="${escaped}" id="a">`);
  same(html`<a title="${trustedHtml('"')}">`, `<a title="&quot;">`);
});

test("a value cannot make a link that runs a script or opens a file", () => {
  for (const url of [
    "javascript:alert(1)", " JaVaScRiPt:alert(1)", "java\n\tscript:alert(1)", "\x01javascript:x",
    "vbscript:x", "data:text/html,<script>", "data:image/svg+xml;base64,AA", "file:///a",
    "\\\\host\\share", "javascript&colon;x", ["java", "script:x"], html`javascript:x`,
  ]) {
    same(html`<a href="${url}">`, '<a href="about:invalid">');
    same(html`<IMG SRC=${url}>`, '<IMG SRC="about:invalid">');
    same(html`<svg><a xlink:href=' ${""}${url}'>`, "<svg><a xlink:href='about:invalid'>");
  }
  same(html`<a href="${"java"}${"script"}:x">`, '<a href="about:invalid">');
  same(html`<a href="java${"script:x"}">`, '<a href="about:invalid">');
  same(html`<a href="javascript:go(${1})">`, '<a href="about:invalid">');
});

test("ordinary links pass", () => {
  for (const url of ["https://example.com/a?b=c:d", "mailto:a@example.com", "tel:+1", "/a:b", "#top"]) {
    same(html`<a href="${url}">`, `<a href="${url}">`);
  }
  same(html`<a href="${new URL("https://example.com/?a=1&b=2")}">`, '<a href="https://example.com/?a=1&amp;b=2">');
  same(html`<a href="shop://order/${7}">`, '<a href="shop://order/7">');
  same(html`<img src="data:image/png;base64,${"AA+="}">`, '<img src="data:image/png;base64,AA+=">');
});

test("a query parameter's value stays one value, and is not encoded twice", () => {
  const link = (value) => html`<a href="${"https://example.com"}/?to=${value}&amp;b=1">`;
  const expected = '<a href="https://example.com/?to=a%2Bb%40c%26admin%3D1%25&amp;b=1">';
  same(link("a+b@c&admin=1%"), expected);
  same(link(encodeURIComponent("a+b@c&admin=1%")), expected);
  same(html`<a href="/?${new URLSearchParams({ a: "1", b: " " })}">`, '<a href="/?a=1&amp;b=+">');
});

test("CSS takes colours and lengths, and nothing else", () => {
  same(html`<p style="color: ${"rgb(0, 0, 0)"}; width: ${50}%">`, '<p style="color: rgb(0, 0, 0); width: 50%">');
  same(html`<p style="color: ${"red; display: none"}">`, '<p style="color: invalid">');
  same(html`<style>p { color: ${"#f00"}; top: ${"url(x)"} }</style>${"<"}`, "<style>p { color: #f00; top: invalid }</style>&lt;");
});

test("comments stay closed, and Outlook's conditional ones are treated as markup", () => {
  same(html`<!-- it's ${"--"}> -->${"<"}`, "<!-- it's &#45;&#45;> -->&lt;");
  same(
    html`<!DOCTYPE html><!--[if mso]><v:rect href="${"javascript:x"}"><![endif]--><!--[if !mso]><!-->${html`<hr>`}<!--<![endif]-->`,
    '<!DOCTYPE html><!--[if mso]><v:rect href="about:invalid"><![endif]--><!--[if !mso]><!--><hr><!--<![endif]-->',
  );
});

test("what cannot be made safe, or is surely a slip, is refused for good", () => {
  const loop = [];
  loop.push(loop);
  for (const [build, message] of [
    [() => html`<a onClick="${1}">`, /in the attribute onClick/],
    [() => html`<iframe srcdoc="${1}">`, /in the attribute srcdoc/],
    [() => html`<a ${1}>`, /inside a tag/],
    [() => html`<a data-${1}="${2}">`, /inside a tag/],
    [() => html`<${1}>`, /in a tag name/],
    [() => html`<script>${1}</script>`, /in a script/],
    [() => html`<a href="`, /ends inside a tag/],
    [() => html`<a href="${1}>`, /ends inside a tag/],
    [() => html`a<`, /ends inside a tag/],
    [() => html`<!-- a`, /ends inside a comment/],
    [() => html`<script>`, /ends inside <script>/],
    [() => html`C:\users`, /bad backslash/],
    [() => html("<p>"), /template tag/],
    [() => html(["<p>"]), /template tag/],
    [() => html`${JSON.parse('{"markup":"<b>","toString":"<b>"}')}`, /is an object/],
    [() => html`${{}}`, /is an object/],
    [() => html`${[Promise.resolve()]}`, /is a promise/],
    [() => html`${() => {}}`, /is a function/],
    [() => html`${loop}`, /nested more than 100 deep/],
    [() => trustedHtml({}), /takes a string/],
  ]) assert.throws(build, (error) => error.permanent && message.test(error.message), String(build));
});

test("no value changes the markup's shape, or gives a URL parser a dangerous scheme", () => {
  const pieces = [..."<>\"'&:/\\ \t\n\0=#?\ud800", "java", "script", "javascript:", "data:", "&#58;"];
  const text = fc.array(fc.constantFrom(...pieces), { maxLength: 6 }).map((all) => all.join(""));
  const shape = /^<a href="([^"<>]*)" title='[^'<>]*' id="[^"<>]*">[^<>]*<\/a>$/;
  fc.assert(fc.property(text, text, (a, b) => {
    const match = shape.exec(String(html`<a href="${a}${b}" title='${a}' id=${b}>${a}</a>`));
    assert.ok(match);
    const url = match[1].replaceAll("&#39;", "'").replaceAll("&amp;", "&");
    const base = "https://example.com/";
    if (URL.canParse(url, base)) assert.match(new URL(url, base).protocol, /^(https|about):$/);
  }), { seed: 3, numRuns: 3000 });
});
