import assert from "node:assert/strict";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { createHttp } from "callweave/http";
import { Hono } from "hono";
import { basicAuth } from "hono/basic-auth";
import { bearerAuth } from "hono/bearer-auth";
import { bodyLimit } from "hono/body-limit";
import { compress } from "hono/compress";
import { deleteCookie, setCookie } from "hono/cookie";
import { cors } from "hono/cors";
import { csrf } from "hono/csrf";
import { etag } from "hono/etag";
import { HTTPException } from "hono/http-exception";
import { secureHeaders } from "hono/secure-headers";
import { streamSSE, streamText } from "hono/streaming";
import { timeout } from "hono/timeout";
import { validator } from "hono/validator";
import { sleep } from "../support/runtime.ts";
import { recordingLogger } from "./logger.ts";
import { assertSameAnswers, exchange } from "./same-answers.ts";
import { fetchServers } from "./setup.ts";

const bytes = (text) => new TextEncoder().encode(text);
const thisFile = new URL(import.meta.url);

function raise(status, headers, body = null) {
  throw new HTTPException(status, {
    message: "No",
    res: headers && new Response(body, { headers }),
  });
}

function routesOf(upstream) {
  async function* slowly() {
    for (const part of "abc") yield await sleep(5).then(() => bytes(part));
  }
  return {
    "/text": (c) => c.text("héllo"),
    "/json": (c) => c.json({ a: 1 }, 201),
    "/html": (c) => c.html("<p>".repeat(1000)),
    "/empty": (c) => c.body(null, 204),
    "/own-404": (c) => c.text("mine", 404),
    "/redirect": (c) => c.redirect("/text", 303),
    "/cookies": (c) => (setCookie(c, "a", "1"), deleteCookie(c, "b"), c.text("")),
    "/bare": () => new Response("bare", { statusText: "Fine" }),
    "/bytes": () => new Response(new Uint8Array(100_000)),
    "/blob": () => new Response(new Blob(["a"], { type: "a/b" })),
    "/form": () => new Response(new URLSearchParams({ a: "1" })),
    "/immutable": () => Response.redirect("http://127.0.0.1/", 307),
    "/fetched": () => fetch(upstream.url),
    "/fetched-body": async () => new Response((await fetch(upstream.url)).body),
    "/zipped": (c) =>
      c.body(gzipSync("abc"), 200, { "content-encoding": "gzip", "content-type": "a/b" }),
    "/generator": () => new Response(slowly()),
    "/sized-stream": () => new Response(slowly(), { headers: { "content-length": "3" } }),
    "/short-stream": () =>
      new Response(new ReadableStream({ start: (out) => (out.enqueue(bytes("a")), out.close()) })),
    "/direct": () =>
      new Response(
        globalThis.Bun &&
          new ReadableStream({
            type: "direct",
            async pull(out) {
              for await (const part of slowly()) out.write(part), await out.flush();
              out.close();
            },
          }),
      ),
    "/stream": (c) => streamText(c, async (stream) => void await stream.writeln("a")),
    "/events": (c) => streamSSE(c, (stream) => stream.writeSSE({ data: "a" })),
    "/file": () =>
      new Response(globalThis.Bun?.file(thisFile) ?? globalThis.Deno?.openSync(thisFile).readable),
    "/thrown-redirect": (c) => (setCookie(c, "a", "1"), raise(302, { location: "/text" })),
    "/thrown-success": () => raise(200, { "content-type": "text/csv", etag: '"7"' }, "a,b"),

    "/throws": () => assert.fail("a bug"),
    "/header": (c) => (c.header("x-a", "1"), c.header("cache-control", "no-store"), assert.fail()),
    "/logout": (c) => (deleteCookie(c, "session"), deleteCookie(c, "csrf"), assert.fail()),
    "/created-then-error": (c) => (c.status(201), assert.fail()),
    "/not-found": (c) => (c.header("cache-control", "max-age=60"), c.notFound()),
    "/401": (c) => (deleteCookie(c, "session"), raise(401)),
    "/403": (
      c,
    ) => (setCookie(c, "a", "1"), raise(403, [["set-cookie", "b=2"], ["set-cookie", "c=3"]])),
    "/412": () => raise(412, { etag: '"7"' }),
    "/416": () => raise(416, { "content-range": "bytes */9" }),
    "/429": (c) => (c.header("retry-after", "5"), raise(429)),
    "/503": () => raise(503, { "retry-after": "120" }),
  };
}

/** Hono keeps headers in one of three ways, by what the middleware has done so far. */
const prefixes = ["", "/header-first", "/cors"];

function createHandler(upstream, http, isMiddleware) {
  const app = (isMiddleware ? new Hono().use(http.hono) : new Hono())
    .use("/header-first/*", (c, next) => (c.header("x-early", "1"), next()))
    .use("/cors/*", cors(), secureHeaders())
    .get("/etag", etag(), (c) => c.text("a"))
    .get("/compress", compress(), (c) => c.text("a".repeat(5000)))
    .get("/basic", basicAuth({ username: "ada", password: "pw" }))
    .get("/bearer", bearerAuth({ token: "abc" }))
    .get("/slow", timeout(1), () => new Promise(() => {}))
    .get(
      "/after",
      (_c, next) => next().then(assert.fail),
      (c) => (setCookie(c, "a", "1"), c.text("")),
    )
    .post("/csrf", csrf())
    .post("/limit", bodyLimit({ maxSize: 2 }))
    .post("/valid", validator("json", (value) => value), (c) => c.json(c.req.valid("json")));
  for (const [path, route] of Object.entries(routesOf(upstream))) {
    for (const prefix of prefixes) app.get(prefix + path, route);
  }
  if (http) app.onError(http.errorResponse).notFound(http.notFound);
  return http && !isMiddleware ? http.wrap(app.fetch) : app.fetch;
}

const everywhere = (status, ...paths) =>
  prefixes.flatMap((prefix) =>
    paths.flatMap((path) => ["GET", "HEAD"].map((method) => [`${method} ${prefix}${path}`, status]))
  );
const json = (body) => ({ body, headers: { "content-type": "application/json" } });

const answers = [
  ...everywhere(200, "/text", "/html", "/cookies", "/bare", "/bytes", "/blob", "/form", "/zipped"),
  ...everywhere(200, "/thrown-success"),
  ...["/generator", "/sized-stream", "/short-stream", "/stream", "/events", "/file"]
    .concat("/fetched", "/fetched-body", "/cors/stream", "/cors/file", "/direct", "/etag")
    .map((path) => [`GET ${path}`, 200]),
  ...everywhere(201, "/json"),
  ...everywhere(204, "/empty"),
  ...everywhere(302, "/thrown-redirect"),
  ...everywhere(303, "/redirect"),
  ...everywhere(404, "/own-404"),
  ["GET /immutable", 307],
  ["GET /etag", 304, { headers: { "if-none-match": "*" } }],
  ["GET /compress", 200, { headers: { "accept-encoding": "gzip" } }],
  ["GET /html", 200, { headers: { "accept-encoding": "gzip" } }],
  ["OPTIONS /cors/text", 204, { headers: { origin: "http://127.0.0.1" } }],
  ["POST /valid", 200, json("[1]")],
];

const errors = [
  ...everywhere(404, "/nowhere", "/not-found"),
  ...everywhere(500, "/throws", "/header", "/logout", "/created-then-error"),
  ...[401, 403, 412, 416, 429, 503].flatMap((status) => everywhere(status, `/${status}`)),
  ["OPTIONS /text", 404],
  ["GET /basic", 401],
  ["GET /bearer", 401],
  ["GET /bearer", 400, { headers: { authorization: "nonsense" } }],
  ["GET /slow", 504],
  ["GET /after", 500],
  ["POST /csrf", 403, { headers: { "content-type": "text/plain" } }],
  ["POST /limit", 413, json("[1,2]")],
  ["POST /valid", 400, json("{")],
];

for (const [name, serve] of Object.entries(fetchServers)) {
  const withBoth = (use) => async () => {
    const upstream = await serve(() => new Response("far", { headers: { "x-far": "1" } }));
    const plain = await serve(createHandler(upstream));
    const http = createHttp({ logger: recordingLogger().logger });
    const wrapped = await serve(createHandler(upstream, http));
    const byMiddleware = await serve(createHandler(upstream, http, true));
    // Hono prints the errors that it answers.
    const { error } = console;
    console.error = () => {};
    try {
      await use(plain, wrapped);
      await use(plain, byMiddleware);
    } finally {
      console.error = error;
      for (const server of [byMiddleware, wrapped, plain, upstream]) await server.close();
    }
  };

  test(
    `Hono on ${name}: what the app answers is unchanged`,
    withBoth((plain, woven) => assertSameAnswers(plain, woven, answers)),
  );

  test(
    `Hono on ${name}: an error keeps its status and headers`,
    withBoth((plain, woven) => assertSameAnswers(plain, woven, errors, true)),
  );

  test(`Hono on ${name}: headers of the answer that failed do not describe the envelope`, async () => {
    const http = createHttp({ logger: recordingLogger().logger });
    const stale = {
      "content-encoding": "gzip",
      "content-length": "1",
      "content-disposition": "attachment",
      "cache-control": "max-age=99",
      etag: '"7"',
    };
    const app = new Hono().onError(http.errorResponse).use("/cors", cors())
      .use("/after", (_c, next) => next().then(assert.fail))
      .get("/after", (c) => c.body("a", 200, stale))
      .get("/*", (c) => {
        for (const entry of Object.entries(stale)) c.header(...entry);
        assert.fail();
      });
    const server = await serve(http.wrap(app.fetch));
    try {
      for (const path of ["/", "/cors", "/after"]) {
        const { headers, body } = await exchange(server.url + path);
        assert.equal(JSON.parse(body).code, -1);
        assert.deepEqual(Object.keys(stale).filter((name) => headers[name] === stale[name]), []);
      }
    } finally {
      await server.close();
    }
  });
}
