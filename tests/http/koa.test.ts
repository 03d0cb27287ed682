import assert from "node:assert/strict";
import { Readable } from "node:stream";
import { test } from "node:test";
import { bodyParser } from "@koa/bodyparser";
import { currentContext, setActor, withContext } from "callweave/context";
import Koa from "koa";
import { sleep } from "../support/runtime.ts";
import { listen, withServer } from "./setup.ts";

const tell = (ctx) => void (ctx.body = currentContext());
const route = (routes) => (ctx, next) => routes[ctx.path]?.(ctx, next);
const withApp = (build, use, options = {}) =>
  withServer(options, (http) => {
    const app = build(new Koa().use(http.koa), http);
    app.silent = true;
    return listen(app.callback());
  }, use);

test("Koa keeps the context over a long body, stream events and streamed answers", () => {
  async function* chunks() {
    await sleep(1);
    yield Buffer.from(JSON.stringify(currentContext()));
  }
  const pull = (out) => (out.enqueue(Buffer.from(JSON.stringify(currentContext()))), out.close());
  const webStream = () => new ReadableStream({ pull }, { highWaterMark: 0 });
  const routes = {
    "/body": tell,
    "/events": (ctx) => new Promise((done) => ctx.req.on("end", () => done(tell(ctx))).resume()),
    "/node": (ctx) => void (ctx.body = Readable.from(chunks())),
    "/web": (ctx) => void (ctx.body = webStream()),
    "/response": (ctx) => void (ctx.body = new Response(webStream())),
  };
  const build = (app) =>
    app.use((_ctx, next) => (setActor("ada"), next())).use(bodyParser()).use(route(routes));
  return withApp(build, async (send) => {
    for (const path of Object.keys(routes)) {
      const { text, headers } = await send(path, {
        method: "POST",
        headers: { "content-type": path === "/body" ? "application/json" : "text/csv" },
        body: JSON.stringify(["x".repeat(path === "/body" || path === "/events" ? 900_000 : 1)]),
      });
      const { requestId, actor } = JSON.parse(text);
      assert.deepEqual([path, requestId, actor], [path, headers.get("x-request-id"), "ada"]);
    }
  });
});

test("Koa: a second use regains the context and asks `actor` again, but answers nothing", () => {
  const build = (app, http) =>
    app.use(async (ctx, next) => {
      ctx.state.user = "ada";
      await withContext({ requestId: "other" }, next).catch(() => ctx.body = "caught");
      ctx.body ??= "fallback";
    }).use(http.koa).use(route({ "/": tell, "/fails": (ctx) => ctx.throw(409) }));
  const actor = ({ request }) => request.state.user;
  return withApp(build, async (send) => {
    const { body, headers } = await send("/");
    assert.deepEqual([body.requestId, body.actor], [headers.get("x-request-id"), "ada"]);
    assert.equal((await send("/fails")).text, "caught");
    assert.equal((await send("/nowhere")).text, "fallback");
  }, { actor });
});

test("Koa: what the app answers itself is unchanged", () => {
  const routes = {
    "/gone": (ctx) => void (ctx.status = 404),
    "/empty": (ctx) => void (ctx.body = null),
    "/moved": (ctx) => ctx.redirect("/new"),
    "/raw"(ctx) {
      ctx.respond = false;
      setTimeout(() => ctx.res.writeHead(202).end("raw"));
    },
  };
  return withApp((app) => app.use(route(routes)), async (send, lines) => {
    const answers = await Promise.all(Object.keys(routes).map((path) => send(path)));
    assert.deepEqual(answers.map(({ status }) => status), [404, 204, 302, 202]);
    assert.deepEqual([answers[0].text, answers[3].text, lines], ["Not Found", "raw", []]);
  });
});

test("Koa: an error replaces the body and its headers, or breaks off an answer that has begun", () => {
  const routes = {
    "/stale"(ctx) {
      ctx.body = Readable.from(["a"]);
      ctx.set({ "content-encoding": "gzip", "content-length": "1", "set-cookie": "a=1" });
      ctx.throw(429, "Später", { headers: { "retry-after": "5" } });
    },
    "/raw": (ctx) => (ctx.respond = false, ctx.throw(400)),
    async "/half"({ res }) {
      await new Promise((done) => res.write("half", done));
      throw new Error("late");
    },
  };
  return withApp((app) => app.use(route(routes)), async (send, lines) => {
    const { body, headers } = await send("/stale");
    assert.deepEqual(body, { code: 429, msg: "Später", data: null });
    const names = ["retry-after", "set-cookie", "content-encoding"];
    assert.deepEqual(names.map((name) => headers.get(name)), ["5", "a=1", null]);
    assert.equal((await send("/raw")).body.code, 400);
    await assert.rejects(send("/half"));
    assert.equal(lines.at(-1).error.message, "late");
  });
});

test("Koa: a fault reaches the app's error listeners, and a refusal does not", () => {
  const heard = [];
  const routes = { "/fault": () => assert.fail("disk full"), "/gone": (ctx) => ctx.throw(410) };
  const build = (app) =>
    app.use(route(routes)).on("error", ({ message }, { path }) => heard.push([message, path]));
  return withApp(build, async (send) => {
    assert.equal((await send("/fault")).body.code, -1);
    assert.equal((await send("/gone")).status, 410);
    assert.equal((await send("/unknown")).status, 404);
    assert.deepEqual(heard, [["disk full", "/fault"]]);
  });
});
