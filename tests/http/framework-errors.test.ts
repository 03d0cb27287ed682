// A framework's own refusal is expected. The same status from another server is our fault.
import assert from "node:assert/strict";
import { test } from "node:test";
import * as nest from "@nestjs/common";
import { TRPCError } from "@trpc/server";
import { getHTTPStatusCodeFromError } from "@trpc/server/http";
import { TRPC_ERROR_CODES_BY_KEY } from "@trpc/server/rpc";
import axios from "axios";
import { aspect } from "callweave";
import { asResult, withPolicy } from "callweave/aspects";
import { createHttp, errorHandler } from "callweave/http";
import { logCalls } from "callweave/log";
import { boundaryErrors } from "callweave/trace";
import { handleAll, retry } from "cockatiel";
import fc from "fast-check";
import Fastify from "fastify";
import got from "got";
import { HTTPException } from "hono/http-exception";
import createError from "http-errors";
import Koa from "koa";
import OpenAI from "openai";
import Stripe from "stripe";
import { runtime } from "../support/runtime.ts";
import { recordingLogger } from "./logger.ts";
import { fastifyWith, listen, listenFastify, withServer } from "./setup.ts";

const caught = (work) => Promise.resolve().then(work).then(assert.fail, (error) => error);

/** Whether each part that asks takes `error` for expected. */
async function verdictsOn(error) {
  const { lines, logger } = recordingLogger();
  let attempts = 0;
  const failing = (use) =>
    aspect({ run: async () => (attempts++, Promise.reject(error)) }, { use });
  await caught(failing([withPolicy(retry(handleAll, { maxAttempts: 1 }))]).run);
  const policy = attempts === 1;
  const service = failing([]);
  logCalls(service, { logger });
  await caught(service.run);
  return {
    policy,
    log: lines[0].level === 30 && lines[0].expected === true && !lines[0].error.stack,
    boundary: await caught(failing([boundaryErrors()]).run) === error,
    result: await asResult(service).run().then(() => true, () => false),
  };
}
const all = (verdict) => ({ policy: verdict, log: verdict, boundary: verdict, result: verdict });

async function answerTo(error) {
  const { lines, logger } = recordingLogger();
  const response = createHttp({ logger }).errorResponse(error);
  const { msg, data } = await response.json();
  return { told: [response.status, msg, lines[0].level], data, lines };
}

async function assertRefusal(error, status, message) {
  assert.deepEqual((await answerTo(error)).told, [status, message, 30]);
  assert.deepEqual(await verdictsOn(error), all(true));
}

async function assertFault(error, status = 500) {
  assert.deepEqual((await answerTo(error)).told, [status, "Internal server error", 50]);
  assert.deepEqual(await verdictsOn(error), all(false));
}

test("Fastify's own errors", async () => {
  const errors = [];
  const schema = { body: { type: "object", required: ["name"] } };
  const validatorCompiler = () => () => ({
    error: Object.assign(new Error("Not so"), { code: "MINE" }),
  });
  const app = Fastify({ bodyLimit: 50 })
    .addHook("onError", async (_request, _reply, error) => void errors.push(error))
    .post("/", { schema }, () => 1)
    .post("/own", { schema, validatorCompiler }, () => 1)
    .post("/broken", { schema, validatorCompiler: () => assert.fail }, () => 1)
    .post("/payload", (_request, reply) => void reply.type("text/plain").send({}));
  const { url, close } = await listenFastify(app);
  const send = async (path, body, type = "application/json") => {
    const init = { method: "POST", body, headers: { "content-type": type } };
    await (await fetch(url + path, init)).text();
    return errors.pop();
  };
  try {
    await assertRefusal(await send("/", "{}"), 400, "body must have required property 'name'");
    await assertRefusal(await send("/own", "{}"), 400, "Not so");
    await assertRefusal(await send("/", "1".repeat(51)), 413, "Request body is too large");
    await assertRefusal(await send("/", "a", "text/csv"), 415, "Unsupported Media Type");
    const broken = await send("/", "{");
    await assertRefusal(broken, 400, broken.message);
    await assertFault(await send("/broken", "{}"));
    await assertFault(await send("/payload", "{}"));
  } finally {
    await close();
  }
  const { FST_ERR_BAD_URL } = Fastify.errorCodes;
  await assertRefusal(new FST_ERR_BAD_URL("/?token=s3cret%"), 400, "The URL is malformed");
});

test("Koa's ctx.throw and http-errors", async () => {
  const { context } = new Koa();
  await assertRefusal(await caught(() => context.throw(409, "Taken")), 409, "Taken");
  await assertRefusal(await caught(() => context.assert(false, 401, "Who?")), 401, "Who?");
  await assertRefusal(createError(404, "/srv/a", { expose: false }), 404, "Not Found");
  await assertRefusal(createError(400, new SyntaxError("Bad filter")), 400, "Bad filter");
  await assertFault(await caught(() => context.throw(503, "db-7")), 503);
});

test("Nest's HttpException, with the details that Nest would send", async () => {
  await assertRefusal(new nest.NotFoundException("No user"), 404, "No user");
  await assertRefusal(new nest.HttpException("Tea only", 418), 418, "Tea only");
  await assertFault(new nest.BadGatewayException({ host: "db-7" }), 502);
  const dataOf = async (error) => (await answerTo(error)).data;
  assert.equal(await dataOf(new nest.NotFoundException("No user")), null);
  assert.deepEqual(await dataOf(new nest.BadRequestException(["a", "b"])), { message: ["a", "b"] });
  assert.deepEqual(await dataOf(new nest.HttpException({ left: 0 }, 429)), { left: 0 });
  assert.equal(await dataOf(new nest.BadGatewayException({ host: "db-7" })), null);
});

test("Hono's HTTPException", async () => {
  await assertRefusal(new HTTPException(401, { message: "Who?" }), 401, "Who?");
  assert.deepEqual(await verdictsOn(new HTTPException(302)), { ...all(true), result: false });
  await assertFault(new HTTPException(503, { message: "db-7" }), 503);
});

test("every code of TRPCError has the status that tRPC gives it", async () => {
  for (const code of Object.keys(TRPC_ERROR_CODES_BY_KEY)) {
    const error = new TRPCError({ code, message: "No" });
    const status = getHTTPStatusCodeFromError(error);
    await (status < 500 ? assertRefusal(error, status, "No") : assertFault(error, status));
  }
});

test("an error's own `expected: false` overrules its framework in the log", async () => {
  assert.deepEqual(await verdictsOn(createError(404, { expected: false })), all(false));
});

// next.slow.test.ts has Next.js itself throw these.
test("the control flow of Next.js is expected, and is passed on before any handler", async () => {
  const { lines, logger } = recordingLogger();
  const errorHandlers = [errorHandler(Error, () => ({ status: 400, message: "Caught" }))];
  const http = createHttp({ logger, errorHandlers });
  const request = new Request("http://localhost/");
  for (const digest of ["NEXT_REDIRECT;replace;/a;307;", "NEXT_HTTP_ERROR_FALLBACK;404"]) {
    const signal = Object.assign(new Error(digest), { digest });
    assert.equal(await caught(() => http.errorResponse(signal)), signal);
    assert.equal(await caught(() => http.wrap(() => Promise.reject(signal))(request)), signal);
    assert.deepEqual(await verdictsOn(signal), { ...all(true), result: false });
  }
  assert.deepEqual(lines, []);
  // Next.js also gives a digest to each fault that it reports.
  await assertFault(Object.assign(new Error("db-7"), { digest: "2871948302" }));
});

const clients = {
  axios: (url) => axios.get(url, { proxy: false }),
  got: (url) => got(url, { retry: { limit: 0 } }),
  OpenAI: (baseURL) => new OpenAI({ baseURL, apiKey: "test", maxRetries: 0 }).models.list(),
  Stripe(url) {
    const { hostname: host, port } = new URL(url);
    const options = { host, port, protocol: "http", maxNetworkRetries: 0, telemetry: false };
    return new Stripe("test", options).customers.list();
  },
  // The other runtimes have no dispatcher of undici's.
  ...runtime === "node" && {
    async undici(url) {
      const { Agent, interceptors, request } = await import("undici");
      const agent = new Agent();
      const dispatcher = agent.compose(interceptors.responseError());
      return request(url, { dispatcher }).finally(() => agent.close());
    },
  },
};

for (const [name, call] of Object.entries(clients)) {
  test(`${name}: a 404 from upstream is our fault, even if its body looks like a framework's error`, async () => {
    const marks = { code: "FST_ERR_VALIDATION", name: "FastifyError", expose: true };
    const error = { ...marks, message: "db-7", statusCode: 404, status: 404 };
    let requests = 0;
    const upstream = await listen((_request, response) => {
      requests++;
      response.writeHead(404, { "content-type": "application/json" });
      response.end(JSON.stringify({ ...error, error }));
    });
    try {
      const thrown = await caught(() => call(upstream.url));
      assert.equal(thrown.status ?? thrown.statusCode ?? thrown.response.statusCode, 404);
      await assertFault(thrown);
      const start = (http) =>
        listenFastify(fastifyWith(http).get("/", () => Promise.reject(thrown)));
      await withServer({}, start, async (send) => assert.equal((await send("/")).status, 500));
      assert.equal(requests, 1);
    } finally {
      await upstream.close();
    }
  });
}

test("no mix of a status, a code and a message makes an error a refusal", async () => {
  const status = fc.integer({ min: 100, max: 599 });
  const fields = fc.record({
    status,
    statusCode: status,
    code: fc.constantFrom("FST_ERR_NOT_FOUND", "NOT_FOUND", "NEXT_REDIRECT", 404),
    message: fc.constantFrom("NEXT_REDIRECT", "Not Found"),
    body: fc.string(),
  }, { requiredKeys: [] });
  const property = fc.asyncProperty(
    fields,
    (each) => assertFault(Object.assign(new Error(), each)),
  );
  await fc.assert(property, { seed: 14, numRuns: 30 });
  await assertFault({ name: "FastifyError", status: 404, statusCode: 404, expose: true });
});
