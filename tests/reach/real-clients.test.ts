import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { test } from "node:test";
import { PrismaPg } from "@prisma/adapter-pg";
import OpenAI from "openai";
import Stripe from "stripe";
import { aspect, before, createBus, onCall, unwrap } from "callweave";
import { needsPostgres, startPostgres } from "../support/postgres.ts";
import { generatePrismaClient } from "../support/prisma.ts";
import { watched } from "../core/watched.ts";
import { assertDenied, deny, denyCall } from "./guard.ts";

/** Serves `answer(request)`, which gives a status, a content type and a body. */
async function withServer(answer, use) {
  const requests = [];
  const server = createServer((request, response) => {
    requests.push(`${request.method} ${request.url}`);
    const [status, type, body] = answer(request);
    response.writeHead(status, { "content-type": type, "x-request-id": "r1", connection: "close" });
    request.resume().on("end", () => response.end(body));
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  try {
    await use(server.address().port, requests);
  } finally {
    await new Promise((closed) => server.close(closed));
  }
}

const json = (value, status = 200) => [status, "application/json", JSON.stringify(value)];
const outcomesOf = (ends) =>
  ends.map((end) => `${end.name}.${end.method} ${"error" in end ? "threw" : "returned"}`);

test("Stripe: a guard on a path denies, and the rest works as before", () => {
  const answer = ({ url }) => {
    if (url.includes("missing")) {
      return json({ error: { type: "invalid_request_error", message: "No such customer" } }, 404);
    }
    if (!url.includes("limit")) return json({ id: "cus_1" });
    const isLast = url.includes("starting_after");
    return json({ object: "list", data: [{ id: isLast ? "cus_2" : "cus_1" }], has_more: !isLast });
  };
  return withServer(answer, async (port, requests) => {
    const client = new Stripe("key", {
      host: "127.0.0.1",
      port,
      protocol: "http",
      telemetry: false,
    });
    const { proxy: stripe, ends } = watched(client, { name: "Stripe", deep: true });
    before(stripe, "customers.del", denyCall);
    await assert.rejects(async () => await stripe.customers.del("cus_1"), /denied/);
    assert.deepEqual(requests, []);

    const customer = await stripe.customers.create({ email: "user@example.com" });
    assert.deepEqual(structuredClone(customer), { id: "cus_1" });
    await stripe.checkout.sessions.create({ mode: "payment" });
    await stripe.products.del("prod_1");
    await assert.rejects(
      stripe.customers.retrieve("missing"),
      stripe.errors.StripeInvalidRequestError,
    );
    const ids = [];
    for await (const { id } of stripe.customers.list({ limit: 1 })) ids.push(id);
    assert.deepEqual(ids, ["cus_1", "cus_2"]);
    assert.deepEqual(outcomesOf(ends), [
      "Stripe.customers.del threw",
      "Stripe.customers.create returned",
      "Stripe.checkout.sessions.create returned",
      "Stripe.products.del returned",
      "Stripe.customers.retrieve threw",
      "Stripe.customers.list returned",
    ]);
  });
});

test("OpenAI: paths, streams, pages and the extras of its promises", () => {
  const answer = ({ url, headers }) => {
    if (headers["x-stream"]) {
      return [200, "text/event-stream", 'data: {"id":"chunk"}\n\ndata: [DONE]\n\n'];
    }
    return json(url.endsWith("/models") ? { data: [{ id: "small" }] } : { id: "answer" });
  };
  return withServer(answer, async (port, requests) => {
    const client = new OpenAI({ apiKey: "key", baseURL: `http://127.0.0.1:${port}/v1` });
    const { proxy: openai, ends } = watched(client, { deep: true });
    before(openai, ["completions.create", "files.delete"], denyCall);
    assertDenied(() => openai.completions.create({}));
    assertDenied(() => openai.files.delete("file_1"));
    assert.deepEqual(requests, []);

    const question = { model: "small", messages: [] };
    assert.equal((await openai.chat.completions.create(question)).id, "answer");
    assert.equal((await openai.chat.completions.create(question).withResponse()).request_id, "r1");
    const stream = await openai.chat.completions.create({ ...question, stream: true }, {
      headers: { "x-stream": "1" },
    });
    const ids = [];
    for await (const { id } of stream) ids.push(id);
    for await (const { id } of openai.models.list()) ids.push(id);
    assert.deepEqual(ids, ["chunk", "small"]);
    assert.deepEqual(outcomesOf(ends).slice(2), [
      ...Array(3).fill("OpenAI.chat.completions.create returned"),
      "OpenAI.models.list returned",
    ]);
  });
});

test("Prisma: a guard on a model denies, however the model is advised", needsPostgres, async () => {
  const [server, PrismaClient] = await Promise.all([
    startPostgres(),
    generatePrismaClient("tests/reach/fixtures/schema.prisma"),
  ]);
  const client = new PrismaClient({ adapter: new PrismaPg({ connectionString: server.url }) });
  try {
    await client.$executeRaw`create table "User" (id serial primary key, email text not null)`;
    const data = { email: "user@example.com" };
    await client.user.create({ data });

    aspect(client.user, { inPlace: true, use: [deny] });
    assertDenied(() => client.user.deleteMany());
    assert.deepEqual(await unwrap(client.user).deleteMany({ where: { id: 0 } }), { count: 0 });
    const users = aspect(client.user);
    const heard = [];
    onCall(users, "*", { return: ({ method, result }) => heard.push([method, result]) });
    before(users, "delete*", denyCall);
    assertDenied(() => users.deleteMany());
    assert.deepEqual([await users.count(), heard], [1, [["count", 1]]]);

    const bus = createBus();
    before(bus, "Prisma.*.delete*", denyCall);
    const { proxy: prisma } = watched(client, { name: "Prisma", deep: true, bus });
    assertDenied(() => prisma.user.deleteMany());
    assertDenied(() => prisma.user.$parent.user.deleteMany());
    const [, count] = await prisma.$transaction([
      prisma.user.create({ data }),
      prisma.user.count(),
    ]);
    assert.equal(count, 2);
    await assert.rejects(
      prisma.$transaction([
        prisma.user.create({ data }),
        prisma.user.create({ data: { ...data, id: 1 } }),
      ]),
    );
    await assert.rejects(
      prisma.$transaction((tx) =>
        aspect(tx, { name: "Prisma", deep: true, bus }).user.deleteMany()
      ),
      /denied/,
    );
    assert.deepEqual(structuredClone(await prisma.user.findMany({ select: { id: true } })), [{
      id: 1,
    }, { id: 2 }]);
  } finally {
    await client.$disconnect();
    await server.stop();
  }
});
