import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import { arrange } from "../../src/tools/viewer/arrange.ts";
import { read } from "../viewer/support.ts";
import { inProject, traceFolder, traceUnchanged } from "./support.ts";

const outcomesOf = ({ calls, records }) =>
  calls.map(({ id, method }) => {
    const end = records.findLast((record) => record.id === id);
    return `${method} ${end.type} ${JSON.stringify(end.result ?? end.error?.message)}`;
  });

test("a returned promise stays itself, keeps its order, and is unhandled only if it was", async () => {
  const run = await traceUnchanged({
    "app.mjs": `import * as all from "./src/all.mjs";
      process.on("unhandledRejection", ({ message }) => console.log("unhandled", message));
      const given = Promise.resolve(1);
      console.log(all.same(given) === given);
      const ticks = (async () => { for (let tick = 0; tick < 6; tick++) console.log(await tick); })();
      all.same(given).then(() => console.log("same"));
      all.relay(given).then(() => console.log("relay"));
      await ticks;
      all.handled();
      all.ignored(2);
      all.ignored({ then: (done) => done() });
      await all.ignored(3).catch(() => console.log("caught"));
      console.log(all.lazy().isStarted);
      await new Promise((done) => setTimeout(done, 20));`,
    "src/all.mjs": `export const same = (promise) => promise;
      export const relay = async (promise) => promise;
      export function handled() {
        const promise = Promise.reject(new Error("handled"));
        promise.catch(() => {});
        return promise;
      }
      export const ignored = (value) => (async () => { throw new Error("after " + await value); })();
      export const lazy = () => new Lazy();
      class Lazy { isStarted = false; then() { this.isStarted = true; } }`,
  });
  assert.deepEqual(run.stdout.match(/unhandled.*/g), [
    "unhandled after 2",
    "unhandled after undefined",
  ]);
  assert.deepEqual(outcomesOf(run).slice(0, -1), [
    "same return 1",
    "same return 1",
    "relay return 1",
    'handled throw "handled"',
    'ignored throw "after 2"',
    'ignored throw "after undefined"',
    'ignored throw "after 3"',
  ]);
});

test("a generator is charged only its own time, and each of its runs has its own caller", async () => {
  const run = await traceUnchanged({
    "app.mjs": `import { consume } from "./src/all.mjs"; await consume();`,
    "src/all.mjs": `function* numbers() { yield 1; yield 2; }
      async function* letters() { await null; yield "a"; yield* ["b"]; }
      function slow() { return new Promise((done) => setTimeout(done, 5)); }
      export async function consume() {
        for (const number of numbers()) await slow();
        for await (const letter of letters()) await slow();
      }`,
  });
  const { collected, warnings } = await read(run.text);
  const { calls, methods, texts } = arrange(collected);
  const shown = calls.method.map((method, call) =>
    `${methods[method].label.slice(4)} ${calls.status[call]}${texts[calls.outcome[call]]}`
  );
  assert.deepEqual(shown.slice(1, 8), [
    ...["numbers y1", "slow rundefined", "numbers y2", "slow rundefined", "numbers rundefined"],
    ...['letters y"a"', "slow rundefined"],
  ]);
  assert.deepEqual([warnings, shown.at(-1), [...new Set(calls.parent)]], [
    [],
    "letters rundefined",
    [
      -1,
      0,
    ],
  ]);
  // No two of the consumer's callees overlap, so no time of `slow` is a generator's.
  for (let call = 2; call < shown.length; call++) {
    assert.ok(calls.start[call] >= calls.start[call - 1] + calls.duration[call - 1], shown[call]);
  }
  assert.deepEqual(methods.map(({ count }) => count), [1, 1, 4, 1]);
});

test("a request to a server is a root, as is whatever a finished call has left behind", async () => {
  const { tree } = await traceUnchanged({
    "app.mjs": `import { main } from "./src/all.mjs"; await main();`,
    "src/all.mjs": `import { createServer } from "node:http";
      const body = () => "hello";
      function handle(request, response) { response.end(body()); }
      const listen = () => new Promise((done) => {
        const server = createServer(handle).listen(0, "127.0.0.1", () => done(server));
      });
      function later(done) { setTimeout(() => done(body())); }
      export async function main() {
        const server = await listen();
        for (const path of "ab") {
          const url = "http://127.0.0.1:" + server.address().port + "/" + path;
          console.log(await (await fetch(url, { headers: { connection: "close" } })).text());
        }
        server.close();
        await new Promise(later);
      }`,
  });
  const request = ["all.handle", ". all.body"];
  assert.deepEqual(tree, [
    "all.main",
    ". all.listen",
    ...request,
    ...request,
    ". all.later",
    "all.body",
  ]);
});

test("a secret stays masked in the helpers that it is handed to, and in its accessors", async () => {
  const { text, calls } = await traceUnchanged({
    "app.mjs": `import { account, login } from "./src/all.mjs"; await login("ada", "hunter2");
      account.apiKey = "hunter3"; account.apiKey;`,
    "src/all.mjs":
      `export const account = { set apiKey(text) {}, get apiKey() { return "hunter4"; } };
      const trim = (text) => text.trim();
      const salted = (parts) => trim(parts.join("/"));
      export async function login(user, password) { await null; salted([user, password]); setTimeout(() => trim(password)); }`,
  });
  assert.deepEqual(calls.map(({ args }) => args).slice(1, 3), [{ parts: ["ada", "***"] }, {
    text: "ada/***",
  }]);
  assert.equal(calls.length, 6);
  assert.doesNotMatch(text, /hunter/);
});

const busy = {
  "app.mjs": `import { run } from "./src/all.mjs"; console.log(run());`,
  "src/all.mjs":
    `const large = Array.from({ length: 99 }, (_, id) => ({ id, text: "word ".repeat(99) }));
    const touch = (context) => context;
    const fail = () => { throw new Error("out of tea"); };
    export function run() {
      try { fail(); } catch {}
      for (let count = 0; count < 2000; count++) touch(large);
      return "done";
    }`,
};
const traceBusy = (...options) =>
  inProject(busy, (cwd) => traceFolder(cwd, ["--include", "src", ...options, "app.mjs"]));

test("large values are shown at length at first, and then in proportion to the calls", async () => {
  const { text, calls } = await traceBusy();
  assert.equal(calls.length, 2002);
  assert.ok(JSON.stringify(calls[2].args).length > 3000);
  assert.deepEqual(calls.at(-1).args.context[0].id, 0);
  assert.ok(text.length < 2002 * 800, `${text.length} bytes`);
});

test("--no-values records each call and how it ended, and none of the program's data", async () => {
  const { header, text, calls, records, stderr } = await traceBusy("--no-values");
  assert.match(stderr, /wrote 2,002 calls \(1 threw\) from/);
  assert.deepEqual([header.values, calls[1].parent, records.at(-2).id], [false, 1, 1]);
  assert.doesNotMatch(text, /"args"|"result"|"error"|word|done|tea/);
});

test("at --max-size recording stops and says so, open calls end, and the program goes on", async () => {
  const { stdout, stderr, text, records } = await traceBusy("--max-size", "100kB");
  const size = Buffer.byteLength(text);
  assert.equal(stdout, "done\n");
  assert.match(stderr, /calls \(1 threw\) from.*\n {2}The trace reached its limit of 0.1 MB/);
  assert.ok(size >= 100_000 && size < 102_000, `${size} bytes`);
  assert.deepEqual([records.at(-2).type, records.at(-2).id], ["return", 1]);
  assert.match((await read(text)).warnings.join("|"), /^The trace reached its limit[^|]*$/);
});
