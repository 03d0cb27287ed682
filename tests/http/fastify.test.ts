import assert from "node:assert/strict";
import { once } from "node:events";
import { connect } from "node:http2";
import { Readable } from "node:stream";
import { test } from "node:test";
import rateLimit from "@fastify/rate-limit";
import { aspect } from "callweave";
import { VetoError } from "callweave/aspects";
import { currentContext, setActor, withContext } from "callweave/context";
import { createHttp } from "callweave/http";
import { logCalls } from "callweave/log";
import Fastify from "fastify";
import { runtime, sleep } from "../support/runtime.ts";
import { recordingLogger } from "./logger.ts";
import { fastifyWith, listenFastify, withServer } from "./setup.ts";

const tell = async () => currentContext();
const raise = (error) => () => Promise.reject(error);
const withApp = (build, use, options = {}) =>
  withServer(options, async (http) => {
    const app = fastifyWith(http);
    await build(app, http);
    return listenFastify(app);
  }, use);

test("Fastify keeps the context over a long body, a foreign callback and a streamed answer", () =>
  withApp((app, http) => {
    const elsewhere = (_request, _reply, done) => withContext({ requestId: "other" }, done);
    async function* chunks() {
      await sleep(1);
      yield JSON.stringify(currentContext());
    }
    app.addHook("onRequest", async () => setActor("ada"))
      .post("/body", tell)
      .get("/pool", { preHandler: [elsewhere, http.fastify] }, tell)
      .get(
        "/stream",
        (_request, reply) => reply.type("application/json").send(Readable.from(chunks())),
      )
      .get("/fails", { preHandler: elsewhere }, raise(new Error()));
  }, async (send, lines) => {
    const long = await send("/body", {
      method: "POST",
      headers: { "content-type": "text/plain" },
      body: "x".repeat(900_000),
    });
    for (const { body, headers } of [long, await send("/pool"), await send("/stream")]) {
      assert.deepEqual([body.requestId, body.actor], [headers.get("x-request-id"), "ada"]);
    }
    const { headers } = await send("/fails");
    assert.equal(lines[0].context.requestId, headers.get("x-request-id"));
  }));

test("Fastify: `actor` sees Fastify's request, and is asked again after authentication", () =>
  withApp(
    (app, http) => {
      app.addHook("onRequest", async (request) => void (request.user = "ada"))
        .addHook("preHandler", http.fastify).get("/", tell);
    },
    async (send) => assert.equal((await send("/")).body.actor, "ada"),
    {
      actor: ({ request }) => request.user,
    },
  ));

test("Fastify: the rate limiter's refusal keeps its status and headers", () =>
  withApp(async (app) => {
    await app.register(rateLimit, { max: 1, timeWindow: 600_000 });
    app.get("/", tell);
  }, async (send, lines) => {
    await send("/");
    const { status, body, headers } = await send("/");
    assert.deepEqual([status, body.code, lines[0].level], [429, 429, 30]);
    assert.ok(headers.get("retry-after"));
  }));

test("Fastify: the envelope gets past schemas, serializers and HEAD, with no stale header", () =>
  withApp((app) => {
    const schema = { response: { 403: { type: "object", properties: {} } } };
    app.get("/", { schema }, (_request, reply) => {
      reply.headers({ "set-cookie": "a=1", etag: '"7"' }).serializer(() => "other");
      reply.raw.setHeader("content-encoding", "gzip");
      throw new VetoError("Closed");
    });
  }, async (send) => {
    const { body, headers } = await send("/");
    assert.deepEqual(body, { code: 403, msg: "Closed", data: null });
    const names = ["set-cookie", "etag", "content-encoding"];
    assert.deepEqual(names.map((name) => headers.get(name)), ["a=1", null, null]);
    assert.equal((await send("/", { method: "HEAD" })).status, 403);
    assert.equal((await send("/nowhere", { method: "HEAD" })).status, 404);
  }));

test("Fastify: a status set before a fault stands, and an answer that has begun is broken off", () =>
  withApp((app) => {
    app.get("/set", (_request, reply) => (reply.code(409), assert.fail("db-7")))
      .get("/parser", raise(Object.assign(new SyntaxError("s3cret"), { statusCode: 400 })))
      .get("/half", async (_request, { raw }) => {
        await new Promise((done) => raw.write("half", done));
        throw new Error("late");
      });
  }, async (send, lines) => {
    assert.deepEqual((await send("/set")).body, { code: 409, msg: "Conflict", data: null });
    assert.equal((await send("/parser")).body.msg, "The request body is malformed");
    await assert.rejects(send("/half"));
    assert.deepEqual(lines.map(({ level }) => level), [50, 30, 50]);
  }));

test("Fastify: the hook alone leaves errors to Fastify, and works under `inject`", async () => {
  const app = Fastify().addHook("onRequest", createHttp().fastify)
    .post("/", tell).get("/", raise(new VetoError("Closed")));
  const headers = { "x-request-id": "r1" };
  assert.equal(
    (await app.inject({ method: "POST", url: "/", headers, body: {} })).json().requestId,
    "r1",
  );
  const refused = await app.inject({ url: "/", headers });
  assert.deepEqual([refused.json().error, refused.headers["x-request-id"]], ["Forbidden", "r1"]);
});

test("Fastify's logger takes the lines, whether it is on or off", async () => {
  const { lines, logger: loggerInstance } = recordingLogger();
  for (const options of [{ loggerInstance }, {}]) {
    const app = Fastify(options);
    const http = createHttp({ logger: app.log });
    const users = aspect({ add: raise(new VetoError("Closed")) }, { name: "Users" });
    logCalls(users, { logger: app.log });
    app.addHook("onRequest", http.fastify).setErrorHandler(http.fastifyErrors);
    assert.equal((await app.get("/", () => users.add()).inject("/")).statusCode, 403);
  }
  const ours = lines.filter(({ context }) => context).map(({ msg }) => msg);
  assert.deepEqual(ours, ["Users.add threw", "Request refused"]);
});

test("Fastify works over HTTP/2", { skip: runtime !== "node" }, async () => {
  const app = fastifyWith(createHttp({ logger: recordingLogger().logger }), { http2: true })
    .post("/", () => Promise.reject(new VetoError(currentContext().requestId)));
  const client = connect(await app.listen({ host: "127.0.0.1", port: 0 }));
  try {
    const stream = client.request({ ":method": "POST", "content-type": "text/plain" }).end("a");
    const [headers] = await once(stream, "response");
    const { msg } = JSON.parse((await stream.toArray()).join(""));
    assert.deepEqual([headers[":status"], msg], [403, headers["x-request-id"]]);
  } finally {
    client.close();
    await app.close();
  }
});
