// What each Worker in fixtures/ must do, however it was bundled.
import assert from "node:assert/strict";
import { sleep } from "../support/runtime.ts";

/** workerd's output comes by another way than its answers. */
async function printedLine({ printed }, pattern) {
  for (let tries = 0; tries < 3000; tries++, await sleep(10)) {
    const line = printed.find((each) => pattern.test(each));
    if (line) return line;
  }
  assert.fail(`Nothing like ${pattern} in:\n${printed.join("\n")}`);
}

/** In order, on one Worker: what a case leaves behind is part of the next. */
export async function runCases(context, cases, worker) {
  for (const [title, run] of Object.entries(cases)) await context.test(title, () => run(worker));
}

export const coreCases = {
  async "a call is logged as JSON, with its password masked"(worker) {
    assert.equal(await worker.ask("/login"), true);
    const line = JSON.parse(await printedLine(worker, /Users\.login/));
    assert.deepEqual(line.args, { user: "ada", password: "***" });
    assert.ok(Math.abs(Date.parse(line.time) - Date.now()) < 600_000);
  },

  async "so is that of its caller, across an await"(worker) {
    await worker.ask("/enrol");
    assert.deepEqual(JSON.parse(await printedLine(worker, /Users\.hash/)).args, { text: "***" });
  },

  async "a duration counts the time that a call has waited"(worker) {
    await worker.ask("/load");
    assert.ok(JSON.parse(await printedLine(worker, /Users\.load/)).durationMs >= 19);
  },

  async "a guard on the bus reaches an object that was advised in place before"({ ask }) {
    assert.equal(await ask("/guard"), "Refused");
  },

  async "an event can be emitted at global scope"({ ask }) {
    await ask("/finished?start-up");
  },

  async "drain finishes after a request has ended without waitUntil"({ ask }) {
    for (const path of ["/abandon", "/abandonPublish"]) {
      await ask(path);
      assert.equal(await ask(`/brief?after${path}`), true);
    }
  },

  async "drain waits for what listeners set off, and for their failures"({ ask }) {
    assert.equal(await ask("/chain?chained"), true);
    assert.deepEqual(await ask("/fail"), ["No mail"]);
  },

  async "requests that overlap each wait for their own listeners"({ ask }) {
    const names = ["a", "b", "c"];
    const answers = names.map((name) => ask(`/held?${name}`));
    for (const name of names) await ask(`/started?${name}`);
    for (const index of [1, 2, 0]) {
      await ask(`/release?${names[index]}`);
      assert.equal(await answers[index], true);
    }
  },

  async "waitUntil(bus.drain()) keeps a listener going after the answer"({ ask }) {
    await ask("/later?kept");
    await ask("/release?kept");
    await ask("/finished?kept");
  },

  async "a request keeps its work while many others abandon theirs"({ ask }) {
    const answer = ask("/drainLate?patient");
    await ask("/started?patient");
    for (let count = 0; count < 40; count++) await ask("/abandon");
    await ask("/release?drain");
    assert.equal(await answer, true);
  },

  async "in a Durable Object, drain waits for the work of earlier requests"({ ask }) {
    assert.equal(await ask("/room?emit"), false);
    assert.equal(await ask("/room?drain"), true);
  },
};

const order = ({ fetch }, actor, item) =>
  fetch(`/order?${actor}`, {
    method: "POST",
    headers: { "content-type": "application/json", "x-request-id": `r-${actor}` },
    body: JSON.stringify({ item }),
  });

export const serverCases = {
  async "concurrent requests keep their actors, in the log and in the audit trail"(worker) {
    const actors = ["ada", "bob", "cy"];
    const responses = await Promise.all(actors.map((actor) => order(worker, actor, "tea")));
    const answers = await Promise.all(responses.map((response) => response.json()));
    assert.deepEqual(answers.map(({ actor }) => actor), actors);

    const { records, ok } = await worker.ask("/audit");
    assert.equal(ok, true);
    assert.deepEqual(
      records.map(({ actor, context, args }) => [actor, context.requestId, args.password]).sort(),
      actors.map((actor) => [actor, `r-${actor}`, "***"]),
    );
    assert.equal(JSON.parse(await printedLine(worker, /r-bob/)).context.actor, "bob");
  },

  async "the audit trail verifies after a prune"({ ask }) {
    assert.equal((await ask("/prune")).removed, 3);
    assert.equal((await ask("/audit")).ok, true);
  },

  async "errors are answered with their status"(worker) {
    const answerOf = async (response) => [response.status, (await response.json()).msg];
    assert.equal((await answerOf(await order(worker, "ada", 7)))[0], 400);
    assert.deepEqual(await answerOf(await worker.fetch("/missing")), [404, "No such order"]);
    assert.deepEqual(await answerOf(await worker.fetch("/crash")), [500, "Internal server error"]);
    await printedLine(worker, /The disk is full/);
  },

  async "a request gets an id, and its URL is masked"({ fetch }) {
    const response = await fetch("/context?token=abc");
    const { requestId, url } = await response.json();
    assert.match(requestId, /^[\da-f-]{36}$/);
    assert.equal(response.headers.get("x-request-id"), requestId);
    assert.equal(url, "/context?token=***");
  },

  async "the client's address is the one that Cloudflare gives"({ fetch }) {
    const headers = { "x-forwarded-for": "203.0.113.9" };
    assert.equal((await (await fetch("/context", { headers })).json()).ip, "127.0.0.1");
    assert.equal((await (await fetch("/context?self-hosted")).json()).ip, undefined);
  },

  async "a cached call waits for no request that has ended"({ ask }) {
    await ask("/abandonLoad");
    assert.deepEqual(await ask("/load"), [2, 2]);
    assert.deepEqual(await ask("/load"), [2, 2]);
  },

  async "a fixed body keeps its length, and a streamed one its context"({ fetch }) {
    const headers = { "x-request-id": "r-1", "accept-encoding": "identity" };
    const fixed = await fetch("/fixed", { headers });
    assert.deepEqual([fixed.headers.get("content-length"), await fixed.text()], ["5", "fixed"]);
    assert.equal(await (await fetch("/stream", { headers })).text(), "r-1;r-1;r-1;");
  },

  async "a WebSocket is accepted"({ fetch }) {
    const { webSocket } = await fetch("/socket", { headers: { upgrade: "websocket" } });
    const message = new Promise((resolve) => webSocket.addEventListener("message", resolve));
    webSocket.accept();
    assert.equal((await message).data, "hello");
    webSocket.close();
  },

  async "a transaction and a policy follow their call"({ ask }) {
    assert.deepEqual(await ask("/pay"), ["open", false, "commit", "mail"]);
  },
};

export const stalledCases = {
  async "records that ended requests left behind take no room from later ones"({ ask }) {
    for (let count = 0; count < 3; count++) await ask("/abandon?add");
    assert.deepEqual(await ask("/add?next"), { stored: ["next"], errors: [] });
  },

  async "a store's silence is still reported in time"({ ask }) {
    await ask("/abandon?hurry");
    const { errors } = await ask("/hurry?stall");
    assert.match(errors.join(), /^Cannot audit Notes\.hurry: the store has not confirmed/);
  },

  async "a later request reports the records that were left behind"(worker) {
    await worker.ask("/wait?250");
    await worker.ask("/hurry?last");
    await printedLine(worker, /Cannot audit Notes\.hurry: its request ended/);
  },
};
