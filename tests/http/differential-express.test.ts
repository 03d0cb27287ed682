import assert from "node:assert/strict";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { test } from "node:test";
import { createHttp } from "callweave/http";
import express5 from "express";
import express4 from "express4";
import createError from "http-errors";
import { inTemporaryFolder } from "../support/runtime.ts";
import { recordingLogger } from "./logger.ts";
import { assertSameAnswers, exchange } from "./same-answers.ts";
import { listen } from "./setup.ts";

function createApp(express, root, http) {
  // In this environment, Express does not print the errors that it answers.
  const app = express().set("env", "test");
  if (http) app.use(http.express);
  app.use((_request, response, next) => {
    response.set({ "access-control-allow-origin": "*", vary: "origin" }).cookie("seen", "1");
    next();
  });
  app.use("/private", (_request, response, next) => {
    response.set({ "cache-control": "no-store", expires: "0" });
    next();
  });
  app.use("/static", express.static(root, { maxAge: "1h" }));
  app.use("/strict", express.static(root, { fallthrough: false, dotfiles: "deny" }));
  app.use("/api", express.Router().get("/a", (_, r) => r.end()).put("/a", (_, r) => r.end()));
  app.use("/sub", express().get("/a", (_, response) => response.send("sub")));
  app.post("/json", express.json({ limit: 100 }), ({ body }, response) => response.json(body));
  app.post("/form", express.urlencoded({ extended: true, parameterLimit: 2 }), (_, r) => r.end());
  app.options("/own-options", (_, response) => response.sendStatus(204));
  const fails = (...args) => (_response, next) => next(createError(...args));
  const routes = {
    "/text": (response) => response.send("héllo"),
    "/json": (response) => response.status(201).json({ a: 1 }),
    "/empty": (response) => response.sendStatus(204),
    "/own-404": (response) => response.status(404).send("mine"),
    "/own-500": (response) => response.writeHead(500, "Oh dear", { "x-a": ["1", "2"] }).end("no"),
    "/redirect": (response) => response.redirect(303, "/text"),
    "/cookies": (response) => response.cookie("a", "1").clearCookie("b").end(),
    "/stream": (response) => Readable.from(["a", "b"]).pipe(response),
    "/format": (response) => response.format({ json: () => response.json(1) }),
    "/file/:name": (response) => response.sendFile(response.req.params.name, { root }),
    "/download/:name": (response) => response.download(join(root, response.req.params.name)),
    "/answers-then-next": (response, next) => (response.send("done"), next()),
    "/next-route": (_response, next) => next("route"),
    "/throws": () => assert.fail("a bug"),
    "/private/throws": () => assert.fail("a bug"),
    "/logout": (response) => (response.clearCookie("session"), assert.fail("a bug")),
    "/text-error": (_response, next) => next("a string"),
    "/status-then-error": (response, next) => (response.status(409), next(new Error("s3cret"))),
    "/503-then-error": (response, next) => (response.status(503), next(new Error("s3cret"))),
    "/created-then-error": (response, next) => {
      response.status(201).statusMessage = "Made it";
      next(new Error());
    },
    "/no-view": (response) => response.render("missing"),
    "/401": fails(401, { headers: { "www-authenticate": ["Basic", "Bearer"] } }),
    "/403": fails(403, { headers: { "set-cookie": ["a=; Max-Age=0", "b=; Max-Age=0"] } }),
    "/405": fails(405, { headers: { allow: "PUT" } }),
    "/412": fails(412, { headers: { etag: '"7"' } }),
    "/422": fails(422, "s3cret", { expose: false }),
    "/429": fails(429, { headers: { "retry-after": 5 } }),
    "/502": fails(502, new Error("s3cret")),
    "/503": fails(503, "s3cret", { headers: { "Retry-After": "120" } }),
  };
  for (const [path, route] of Object.entries(routes)) {
    app.get(path, (_request, response, next) => void route(response, next));
  }
  return http ? app.use(http.expressErrors) : app;
}

const asking = (headers) => ({ headers });
const json = (body, headers) => ({
  body,
  headers: { "content-type": "application/json", ...headers },
});

const answers = [
  ...["/text", "/cookies", "/stream", "/format", "/sub/a", "/api/a"]
    .concat("/file/a.txt", "/download/a.txt", "/static/a.txt", "/answers-then-next")
    .flatMap((path) => [[`GET ${path}`, 200], [`HEAD ${path}`, 200]]),
  ...["/text", "/json", "/api/a", "/sub/a", "/file/a.txt"].map((path) => [`OPTIONS ${path}`, 200]),
  ["OPTIONS /own-options", 204],
  ["GET /json", 201],
  ["GET /empty", 204],
  ["GET /own-404", 404],
  ["GET /own-500", 500],
  ["GET /redirect", 303],
  ["GET /static/folder", 301],
  ["GET /static/a.txt", 206, asking({ range: "bytes=1-3" })],
  ["GET /static/a.txt", 304, asking({ "if-modified-since": "Fri, 01 Jan 2100 00:00:00 GMT" })],
  ["GET /text", 304, asking({ "if-none-match": "*" })],
  ["POST /strict/a.txt", 405],
  ["POST /json", 200, json('{"a":1}')],
];

const errors = [
  ...["GET", "HEAD", "POST", "OPTIONS"].map((method) => [`${method} /nowhere`, 404]),
  ...["/file/none", "/download/none", "/static/none", "/strict/none", "/file/folder"]
    .concat("/next-route", "/private/nowhere", "/api/nowhere", "/sub/nowhere")
    .map((path) => [`GET ${path}`, 404]),
  ...["/throws", "/private/throws", "/logout", "/text-error", "/created-then-error", "/no-view"]
    .map((path) => [`GET ${path}`, 500]),
  ...[401, 403, 405, 412, 422, 429, 502, 503].map((status) => [`GET /${status}`, status]),
  ...["/file", "/download", "/static", "/strict"].flatMap((folder) => [
    [`GET ${folder}/a.txt`, 416, asking({ range: "bytes=900-" })],
    [`GET ${folder}/a.txt`, 412, asking({ "if-match": '"other"' })],
  ]),
  ["HEAD /503", 503],
  ["DELETE /text", 404],
  ["GET /strict/.hidden", 403],
  ["GET /file/..%2Fa.txt", 403],
  ["GET /file/%E0%A4%A", 400],
  ["GET /strict/%E0%A4%A", 400],
  ["GET /format", 406, asking({ accept: "image/png" })],
  ["GET /status-then-error", 409],
  ["GET /503-then-error", 503],
  ["POST /json", 400, json("{")],
  ["POST /json", 413, json(`"${"x".repeat(200)}"`)],
  ["POST /json", 415, json("{}", { "content-encoding": "unknown" })],
  ["POST /json", 400, json("{}", { "content-encoding": "gzip" })],
  ["POST /form", 413, json("a&b&c", { "content-type": "application/x-www-form-urlencoded" })],
];

for (const [name, express] of Object.entries({ "Express 4": express4, "Express 5": express5 })) {
  const withBoth = (use) => () =>
    inTemporaryFolder(async (root) => {
      for (const file of ["a.txt", ".hidden"]) writeFileSync(join(root, file), "some text");
      mkdirSync(join(root, "folder"));
      const { lines, logger } = recordingLogger();
      const plain = await listen(createApp(express, root));
      const woven = await listen(createApp(express, root, createHttp({ logger })));
      await use({ plain, woven, lines, root }).finally(plain.close).finally(woven.close);
    });

  test(
    `${name}: what the app answers is unchanged, and nothing is logged`,
    withBoth(async ({ plain, woven, lines }) => {
      await assertSameAnswers(plain, woven, answers);
      assert.deepEqual(lines, []);
    }),
  );

  test(
    `${name}: an error keeps its status and headers`,
    withBoth(({ plain, woven }) => assertSameAnswers(plain, woven, errors, true)),
  );

  test(
    `${name}: what an error does not expose is logged, and not sent`,
    withBoth(async ({ woven, lines }) => {
      for (
        const [path, msg, level, logged] of [
          ["/file/none", "Not Found", 30, /ENOENT/],
          ["/422", "Unprocessable Entity", 30, /s3cret/],
          ["/status-then-error", "Conflict", 50, /s3cret/],
          ["/503", "Internal server error", 50, /s3cret/],
        ]
      ) {
        const { body, headers } = await exchange(woven.url + path);
        assert.deepEqual([JSON.parse(body).msg, lines.at(-1).level], [msg, level]);
        assert.equal(headers["content-length"], `${body.length}`);
        assert.match(lines.at(-1).error.message, logged);
      }
    }),
  );
}
