import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import {
  appendFileSync,
  readFileSync,
  renameSync,
  statSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { gzipSync } from "node:zlib";
import { openAuditFile } from "callweave/audit";
import { addTo, call, calls, linesOf, reader, sequences, withFile, writeLines } from "./samples.ts";

// U+0A0A and U+0100 put the bytes of a line feed astride two UTF-16 characters.
const entries = calls(400, (index) => ({
  actor: "José \u0100\u0a0a\u0100 😀",
  result: index % 399 ? index : "é".repeat(80_000),
}));
const crlf = (text) => text.replaceAll("\n", "\r\n");
const utf16 = (text) => Buffer.from(text, "utf16le");

const forms = {
  "a byte-order mark": (text) => `\ufeff${text}`,
  "CRLF": crlf,
  "blank lines": (text) => `\n \n${text.replaceAll("\n", " \r\n\r\n")}\n\n `,
  "no last line feed": (text) => text.trimEnd(),
  "UTF-16LE": (text) => utf16(`\ufeff${crlf(text)}`),
  "UTF-16BE": (text) => utf16(`\ufeff${text}`).swap16(),
  "UTF-16LE and no mark": utf16,
  "UTF-16BE and no mark": (text) => utf16(`\r\n${text.trimEnd()}`).swap16(),
};

for (const [form, convert] of Object.entries(forms)) {
  test(`a file with ${form} reads the same`, () =>
    withFile(entries, async (path, head) => {
      const store = await reader(path, { onWarning: assert.fail });
      const expected = await store.query({ sort: "-sequence", limit: 400 });
      writeFileSync(path, convert(readFileSync(path, "utf8")));
      assert.deepEqual(await store.query({ sort: "-sequence", limit: 400 }), expected);
      assert.deepEqual(await store.verify(), { ok: true, count: 400, head });
      assert.equal(await store.head(), head);
      if (form.startsWith("UTF-16")) {
        return assert.rejects(openAuditFile(path), /in UTF-16.E. Save it as UTF-8/);
      }
      await addTo(path, [call()], { onWarning: assert.fail });
      assert.equal((await store.verify()).count, 401);
    }));
}

const refused = {
  "a legacy code page": [(text) => Buffer.from(text, "latin1"), /not valid UTF-8.*code page/],
  "lone carriage returns": [(text) => text.replaceAll("\n", "\r"), /lone CR/],
  "compression": [gzipSync, /it is compressed/],
  "UTF-32": [() => Buffer.of(255, 254, 0, 0, 123, 0, 0, 0), /UTF-32/],
  "other JSON": [() => '{"level":30}\n', /is not an audit record/],
  "times in another zone": [
    (text) => text.replaceAll("09:00:00.000Z", "10:00:00+01:00"),
    /no "time" in the form/,
  ],
  "other text": [() => "notes", /is not JSON/],
  "a later version": [() => '{"version":3}', /format version 3, and this release reads 1 and 2/],
  "a trace": [
    () => '{"format":"callweave-trace","version":2}',
    /header of a trace.*callweave view/,
  ],
  "an endless line": [() => "x".repeat(2e7), /longer than 8 MiB/],
};

for (const [form, [convert, cause]] of Object.entries(refused)) {
  test(`a file with ${form} is left alone, with a message that names the cause`, () =>
    withFile(calls(2, () => ({ actor: "José" })), async (path) => {
      const content = Buffer.from(convert(readFileSync(path, "utf8")));
      writeFileSync(path, content);
      await assert.rejects(openAuditFile(path), cause);
      await assert.rejects(reader(path).then((store) => store.query()), cause);
      const verdict = await reader(path).then((store) => store.verify()).catch((error) => ({
        firstBad: error,
      }));
      assert.match(verdict.firstBad.message, cause);
      assert.ok(readFileSync(path).equals(content));
    }));
}

test("a query rejects at a damaged line, or with skipDamaged warns and goes on", () =>
  withFile(calls(4), async (path) => {
    writeLines(path, linesOf(path).with(1, "oops").with(2, "x".repeat(2e7)));
    await assert.rejects((await reader(path)).query(), /line 2 is not JSON.*skipDamaged/);
    const warnings = [];
    const store = await reader(path, {
      skipDamaged: true,
      onWarning: (text) => warnings.push(text),
    });
    assert.deepEqual(sequences(await store.query()), [1, 4]);
    assert.deepEqual(warnings.map((text) => text.slice(0, 6)), ["Line 2", "Line 3"]);
  }));

test("opening to append reads only the end of a file", () =>
  withFile([call({ id: "old" })], async (path) => {
    const last = readFileSync(path, "utf8");
    // A hole takes no room on disk, but a terabyte of it could not be read within any test.
    truncateSync(path, 2 ** 40);
    appendFileSync(path, `\n${last}`);
    const { size } = statSync(path);
    await addTo(path, [call({ id: "old" })]);
    assert.equal(statSync(path).size, size);
    const head = await addTo(path, [call()]);
    assert.equal(await (await reader(path)).head(), head);
    assert.ok(statSync(path).size > size);
  }));

test("a file that is rotated away is not written to in silence", () =>
  withFile([], async (path) => {
    const store = await openAuditFile(pathToFileURL(path));
    renameSync(path, `${path}.1`);
    await assert.rejects(
      store.append(call()),
      /Cannot append to the audit file .*(ENOENT|No such file)/,
    );
    writeFileSync(path, "");
    await assert.rejects(store.append(call()), /changed or replaced it/);
    await store.close();
  }));

test("a new file is private, and a bad path is named", () =>
  withFile([], async (path, _head, folder) => {
    assert.equal(statSync(path).mode & 0o777, 0o600);
    await assert.rejects(reader(`${path}.none`), /audit.jsonl.none: there is no such file/);
    await assert.rejects(reader(folder), /it is a folder/);
    await assert.rejects(openAuditFile(folder), /Cannot open the audit file .*directory/);
    await assert.rejects(openAuditFile(), /expected the path of a file, got undefined/);
  }));
