import assert from "node:assert/strict";
import { once } from "node:events";
import { Writable } from "node:stream";
import { test } from "node:test";
import { currentContext, setActor, withContext } from "callweave/context";
import { createHttp, readJson } from "callweave/http";
import express from "express";
import { Hono } from "hono";
import { basicAuth } from "hono/basic-auth";
import { cors } from "hono/cors";
import { HTTPException } from "hono/http-exception";
import { runtime } from "../support/runtime.ts";
import { exchange } from "./same-answers.ts";
import { listen, serveFetch, withServer } from "./setup.ts";

const raise = (error) => () => {
  throw error;
};

test("Hono's own errors keep their status and headers, and so does middleware", async () => {
  const start = (http) => {
    const res = new Response(null, { headers: { location: "/new" } });
    const app = new Hono().onError(http.errorResponse).use(cors())
      .get("/private", basicAuth({ username: "ada", password: "pw" }))
      .get("/teapot", raise(new HTTPException(418, { message: "Tea only" })))
      .get("/moved", raise(new HTTPException(302, { res })))
      .get("/down", raise(new HTTPException(503, { message: "db-7 is down" })));
    return serveFetch(http.wrap(app.fetch));
  };
  await withServer({}, start, async (send, lines) => {
    const { body, headers } = await send("/private");
    assert.deepEqual(body, { code: 401, msg: "Unauthorized", data: null });
    assert.match(headers.get("www-authenticate"), /^Basic/);
    assert.equal(headers.get("access-control-allow-origin"), "*");
    assert.equal((await send("/teapot")).body.msg, "Tea only");
    assert.equal((await send("/moved")).headers.get("location"), "/new");
    const down = await send("/down");
    assert.deepEqual([down.status, down.body.code, down.body.msg], [
      503,
      -1,
      "Internal server error",
    ]);
    assert.deepEqual(lines.map(({ level }) => level), [30, 30, 30, 50]);
  });
});

test("Hono's middleware blames the client for broken JSON, but not for another SyntaxError", async () => {
  const start = (http) => {
    const app = new Hono().use(http.hono).onError(http.errorResponse)
      .post("/", async (c) => c.json(JSON.parse(await c.req.json())))
      .post("/caught", (c) => c.req.json().catch((error) => c.text(error.name)));
    return serveFetch(app.basePath("/").fetch);
  };
  await withServer({}, start, async (send, lines) => {
    const post = (body, path = "/") => send(path, { method: "POST", body });
    assert.equal((await post('"7"')).body, 7);
    const broken = await post('{"a": s3cret}');
    assert.deepEqual([broken.status, broken.body.msg], [400, "The request body is malformed"]);
    assert.equal((await post('"{"')).status, 500);
    assert.equal((await post("{", "/caught")).text, "SyntaxError");
    assert.deepEqual(lines.map(({ level }) => level), [30, 50]);
    assert.doesNotMatch(JSON.stringify(lines), /s3cret/);
  });
});

test("Hono's middleware keeps one id and actor under `wrap`, and in a mounted app", async () => {
  const start = (http) => {
    const inner = new Hono().use(http.hono).get("/", (c) => c.json(currentContext()));
    const app = new Hono().use(http.hono, (_c, next) => (setActor("ada"), next()));
    return serveFetch(http.wrap(app.route("/", inner).fetch));
  };
  for (const options of [{}, { actor: () => undefined }]) {
    await withServer(options, start, async (send) => {
      const { body, headers } = await send("/");
      assert.deepEqual([body.requestId, body.actor], [headers.get("x-request-id"), "ada"]);
    });
  }
});

test("Hono's middleware asks its own `actor` inside another's request", async () => {
  const start = (http, logger) => {
    const actor = () => Promise.reject(new HTTPException(401));
    const app = new Hono().use(http.hono, createHttp({ logger, actor }).hono);
    return serveFetch(app.get("/", (c) => c.text("in")).fetch);
  };
  await withServer({}, start, async (send) => assert.equal((await send("/")).status, 401));
});

test("a response with immutable headers gets the request id, and a missing one is a fault", async () => {
  const upstream = await serveFetch(() =>
    new Response("far", { status: 202, headers: { a: "b" } })
  );
  const routes = {
    "/moved": () => Response.redirect(`${upstream.url}/`, 307),
    "/far": () => fetch(upstream.url),
  };
  const start = (http) => serveFetch(http.wrap(({ url }) => routes[new URL(url).pathname]?.()));
  await withServer({}, start, async (send, lines) => {
    const [moved, far] = [await send("/moved"), await send("/far")];
    assert.deepEqual([moved.status, moved.headers.get("location")], [307, `${upstream.url}/`]);
    assert.deepEqual([far.status, far.text, far.headers.get("a")], [202, "far", "b"]);
    assert.ok(moved.headers.get("x-request-id") && far.headers.get("x-request-id"));
    assert.equal((await send("/nothing")).status, 500);
    assert.match(lines[0].error.message, /must give a Response, got undefined/);
  }).finally(upstream.close);
});

test("a WebSocket upgrade goes through", { skip: runtime === "node" }, async () => {
  const start = (http) => {
    if (runtime === "deno") {
      return serveFetch(http.wrap((request) => globalThis.Deno.upgradeWebSocket(request).response));
    }
    const fetch = http.wrap((request, server) => void server.upgrade(request));
    const server = globalThis.Bun.serve({
      hostname: "127.0.0.1",
      port: 0,
      fetch,
      websocket: { message() {} },
    });
    return { url: server.url.origin, close: () => void server.stop(true) };
  };
  await withServer({}, start, async (_send, lines, url) => {
    const socket = new WebSocket(url.replace("http", "ws"));
    await once(socket, "open");
    socket.close();
    await once(socket, "close");
    assert.deepEqual(lines, []);
  });
});

test("a body with no stated length is refused once it is over the limit", async () => {
  const start = (http) => serveFetch(http.wrap((request) => readJson(request, { maxBytes: 100 })));
  await withServer({}, start, async (send) => {
    const body = new Blob([" ".repeat(500)]).stream().pipeThrough(new TransformStream());
    assert.equal((await send("/", { method: "POST", body, duplex: "half" })).body.code, 413);
  });
});

test("Express keeps the context across stream events, and regains it after a foreign callback", async () => {
  const elsewhere = (_request, _response, next) =>
    withContext({ requestId: "other", actor: "eve" }, next);
  const tell = (_request, response) => response.json(currentContext());
  const start = (http) =>
    listen(
      express().use(http.express)
        .post("/stream", (request, _response, next) => request.on("end", next).resume(), tell)
        .get("/pool", elsewhere, http.express, tell)
        .get("/fails", elsewhere, raise(new Error("lost")))
        .get("/login", (_request, _response, next) =>
          withContext({ actor: "ada" }, next), raise(new Error()))
        .use(http.expressErrors),
    );
  await withServer({}, start, async (send, lines) => {
    const streamed = await send("/stream", { method: "POST", body: "x".repeat(500_000) });
    for (const { body, headers } of [streamed, await send("/pool")]) {
      assert.deepEqual([body.requestId, body.actor], [headers.get("x-request-id"), undefined]);
    }
    const { headers } = await send("/fails");
    assert.equal(lines[0].context.requestId, headers.get("x-request-id"));
    await send("/login");
    assert.deepEqual(lines.map(({ context }) => context.actor), [undefined, "ada"]);
  });
});

test("Express: a malformed URL, stale headers, and an error after the answer has begun", async () => {
  const start = (http) =>
    listen(
      express().use(http.express)
        .get("/items/:id", (_request, response) => response.end())
        .get("/stale", (_request, response) => {
          response.set({
            "content-encoding": "gzip",
            "content-length": "1",
            "cache-control": "max-age=99",
          });
          throw new Error("stale");
        })
        .get("/half", (_request, response, next) =>
          response.write("half", () => next(new Error("late"))))
        .use(http.expressErrors),
    );
  await withServer({}, start, async (send, lines) => {
    assert.deepEqual((await send("/items/%E0%A4%A")).body, {
      code: 400,
      msg: "The URL is malformed",
      data: null,
    });
    const stale = await send("/stale");
    assert.deepEqual([stale.body.code, stale.headers.get("cache-control")], [-1, null]);
    await assert.rejects(send("/half"));
    assert.equal(lines.at(-1).error.message, "late");
  });
});

test("Express reads an abandoned upload to its end, so that the connection can go on", async () => {
  let ended;
  const start = (http) =>
    listen(
      express().use(http.express).post("/", (request, _response, next) => {
        ended = once(request, "end");
        request.pipe(new Writable({ write: () => next(new Error("disk full")) }));
      }).use(http.expressErrors),
    );
  await withServer({}, start, async (_send, _lines, url) => {
    const { status } = await exchange(url, { method: "POST", body: "x".repeat(1_000_000) });
    assert.match(status, /^500/);
    await ended;
  });
});
