import assert from "node:assert/strict";
import { AsyncResource } from "node:async_hooks";
import { request } from "node:http";
import { Readable } from "node:stream";
import { test } from "node:test";
import { currentContext, setActor, withContext } from "callweave/context";
import { createHttp } from "callweave/http";
import express5 from "express";
import express4 from "express4";
import { Hono } from "hono";
import { stream } from "hono/streaming";
import { sleep } from "../support/runtime.ts";
import { fetchServers, listen, withServer } from "./setup.ts";

const who = () => `${currentContext().requestId}:${currentContext().actor};`;
const bytes = (text) => new TextEncoder().encode(text);
const users = ["ada", "bob", "eve"];
const as = (user) => ({ headers: { "x-request-id": `r-${user}`, "x-user": user } });

async function* thrice() {
  for (let count = 0; count < 3; count++) {
    yield bytes(who());
    await sleep(1);
  }
}

function pulled(source, strategy) {
  const parts = thrice();
  async function pull(out) {
    const { done, value } = await parts.next();
    done ? out.close() : out.enqueue(value);
  }
  return new ReadableStream({ ...source, pull }, strategy);
}

const bodies = {
  pulled: () => pulled(),
  unbuffered: () => pulled({}, { highWaterMark: 0 }),
  bytes: () => pulled({ type: "bytes" }),
  generator: thrice,
  from: () => ReadableStream.from(thrice()),
  piped: () => pulled({}, { highWaterMark: 0 }).pipeThrough(new TransformStream()),
};

async function assertOwnContexts(send, path) {
  const answers = await Promise.all(users.map((user) => send(path, as(user))));
  const expected = users.map((user) => `r-${user}:${user};`.repeat(3));
  assert.deepEqual({ [path]: answers.map(({ text }) => text) }, { [path]: expected });
}

function createHono(http) {
  return new Hono().onError(http.errorResponse)
    .use(async (c, next) => {
      await sleep(1);
      if (c.req.header("x-user")) setActor(c.req.header("x-user"));
      await next();
    })
    .get("/who", (c) => c.text(who()))
    .get("/fails", () => assert.fail())
    .get("/helper", (c) =>
      stream(c, async (out) => {
        for await (const part of thrice()) await out.write(part);
      }))
    .get("/:kind", (c) => new Response(bodies[c.req.param("kind")]()));
}

function createExpress(express, http) {
  return express().use(http.express)
    .use((request, _response, next) =>
      void sleep(1).then(() => {
        if (request.get("x-user")) setActor(request.get("x-user"));
      }).then(next)
    )
    .get("/who", (_request, response) => response.send(who()))
    .get("/fails", () => assert.fail())
    .get("/piped", (_request, response) => Readable.from(thrice()).pipe(response))
    .use(http.expressErrors);
}

const starters = {
  "Express 4": (http) => listen(createExpress(express4, http)),
  "Express 5": (http) => listen(createExpress(express5, http)),
};

for (const [name, serve] of Object.entries(fetchServers)) {
  const start = starters[`Hono on ${name}`] = (http) => serve(http.wrap(createHono(http).fetch));

  test(`${name}: every kind of streamed body is made in its request's context`, () =>
    withServer({}, start, async (send) => {
      for (const kind of [...Object.keys(bodies), "helper"]) {
        await assertOwnContexts(send, `/${kind}`);
      }
    }));

  test(`${name}: a stream waits for a slow client, and is cancelled in context when it leaves`, async () => {
    let [pulls, onCancel] = [0];
    const cancelled = new Promise((resolve) => onCancel = resolve);
    const endless = () =>
      new ReadableStream({
        pull: (out) => (pulls++, sleep().then(() => out.enqueue(new Uint8Array(1 << 20)))),
        cancel: () => onCancel(who()),
      });
    const start = (http) => serve(http.wrap(() => new Response(endless())));
    await withServer({ actor: () => "ada" }, start, async (_send, _lines, url) => {
      const client = request(url, as("ada")).on("response", (r) => r.pause().on("error", () => {}));
      client.on("error", () => {}).end();
      for (let seen; !pulls || seen !== pulls; await sleep(50)) {
        assert.ok((seen = pulls) < 200);
      }
      client.destroy();
      assert.equal(await cancelled, "r-ada:ada;");
    });
  });
}

test("a streamed body keeps its context for a reader in the same process, and its error", async () => {
  const readers = [
    (response) => response.text(),
    (response) => new Response(response.body.pipeThrough(new TransformStream())).text(),
    async ({ body }) => {
      let text = "";
      for await (const part of body) text += new TextDecoder().decode(part);
      return text;
    },
  ];
  const http = createHttp({ actor: () => "ada" });
  const call = (body) => http.wrap(() => new Response(body()))(new Request("http://a/", as("ada")));
  for (const read of readers) assert.equal(await read(await call(thrice)), "r-ada:ada;".repeat(3));
  const broken = () =>
    new ReadableStream({ pull: () => assert.fail("no rows") }, { highWaterMark: 0 });
  await assert.rejects((await call(broken)).text(), /no rows/);
});

async function assertOwnActors(send, lines) {
  await assertOwnContexts(send, "/piped");
  for (const headers of [{ "x-user": "ada" }, {}, { "x-user": "bob" }]) {
    const init = { headers: { ...headers, "x-request-id": "same" } };
    assert.equal((await send("/who", init)).text, `same:${headers["x-user"]};`);
    await send("/fails", init);
    assert.equal(lines.at(-1).context.actor, headers["x-user"]);
  }
}

for (const [name, start] of Object.entries(starters)) {
  test(`${name}: setActor reaches the rest of its request, and no other on the connection`, () =>
    // Even where the server was started inside a request.
    withContext(
      { requestId: "boot" },
      () => (setActor("root"), withServer({}, start, assertOwnActors)),
    ));
}

test("Express takes nothing from another request's callback, though both have one id", async () => {
  let pool;
  const start = (http) =>
    listen(
      express5().use(http.express)
        .get("/first", (_request, response) => {
          setActor("ada");
          pool = withContext({ tenant: "north" }, () => AsyncResource.bind((next) => next()));
          response.end();
        })
        .get("/second", (_request, _response, next) => pool(next), http.express, (_, response) => {
          const before = currentContext();
          setActor("bob");
          response.json([before.actor, before.tenant, currentContext().actor]);
        }),
    );
  await withServer({}, start, async (send) => {
    await send("/first", as("same"));
    assert.deepEqual((await send("/second", as("same"))).body, [null, null, "bob"]);
    assert.equal(pool(who), "r-same:ada;");
  });
});

test("Express keeps what middleware has set when http.express comes again", async () => {
  const set = (values) => (_request, _response, next) => withContext(values, next);
  const login = (request, _response, next) => (request.user = "option", setActor("ada"), next());
  const tell = (_request, response) => response.json(currentContext());
  const start = (http) =>
    listen(
      express5().use(http.express)
        .get("/login", login, http.express, tell)
        .get("/user", (request, _, next) => (request.user = "option", next()), http.express, tell)
        .get("/renamed", set({ requestId: "mine", tenant: "north" }), http.express, tell),
    );
  await withServer({ actor: ({ request }) => request.user }, start, async (send) => {
    assert.equal((await send("/login")).body.actor, "ada");
    assert.equal((await send("/user")).body.actor, "option");
    assert.equal((await send("/renamed")).body.tenant, "north");
  });
});
