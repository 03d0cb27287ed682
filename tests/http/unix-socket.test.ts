import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer, get } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { test } from "node:test";
import { getRequestListener } from "@hono/node-server";
import { currentContext } from "callweave/context";
import { createHttp } from "callweave/http";
import express from "express";
import Fastify from "fastify";
import { Hono } from "hono";
import Koa from "koa";
import { inTemporaryFolder, runtime } from "../support/runtime.ts";
import { contextOf, listen } from "./setup.ts";

const ip = () => String(currentContext().ip);

async function listenOn(path, listener) {
  const server = createServer(listener).listen(path);
  await once(server, "listening");
  return () => new Promise((done) => (server.close(done), server.closeAllConnections()));
}

function serveFetchOn(path, fetch) {
  if (runtime === "node") {
    return listenOn(path, getRequestListener(fetch, { overrideGlobalObjects: false }));
  }
  const server = runtime === "deno"
    ? globalThis.Deno.serve({ path, onListen() {} }, fetch)
    : globalThis.Bun.serve({ unix: path, fetch });
  return () => runtime === "deno" ? server.shutdown() : server.stop(true);
}

const expressApp = (http) => express().use(http.express, (_, response) => response.send(ip()));

/** Each starts a server on a socket's path, and returns a function that stops it. */
const servers = {
  "A fetch handler": (http, path) => serveFetchOn(path, http.wrap(() => new Response(ip()))),
  Hono: (http, path) =>
    serveFetchOn(path, new Hono().use(http.hono).get("/", (c) => c.text(ip())).fetch),
  Express: (http, path) => listenOn(path, expressApp(http)),
  Koa: (http, path) =>
    listenOn(path, new Koa().use(http.koa).use((ctx) => void (ctx.body = ip())).callback()),
  async Fastify(http, path) {
    const app = Fastify().addHook("onRequest", http.fastify).get("/", ip);
    await app.listen({ path });
    return () => app.close();
  },
};

const chain = "192.0.2.99, 203.0.113.9, 10.0.0.2";

for (const [name, serve] of Object.entries(servers)) {
  test(`${name}: a proxy on a Unix socket names the client, if it is trusted`, async () => {
    for (
      const [trustedProxies, header, expected] of [
        [["unix"], chain, "10.0.0.2"],
        [["unix", "10.0.0.0/8"], chain, "203.0.113.9"],
        [["unix"], "unix", "undefined"],
        [["0.0.0.0/0", "::/0"], chain, "undefined"],
      ]
    ) {
      await inTemporaryFolder(async (folder) => {
        const socketPath = join(folder, "app.sock");
        const stop = await serve(createHttp({ trustedProxies }), socketPath);
        try {
          const request = get({ socketPath, agent: false, headers: { "x-forwarded-for": header } });
          assert.equal(await text((await once(request, "response"))[0]), expected);
        } finally {
          await stop();
        }
      });
    }
  });
}

test("trusting a Unix socket trusts no TCP client, and no peer that is merely unknown", async () => {
  const [options, headers] = [{ trustedProxies: ["unix"] }, { "x-forwarded-for": chain }];
  assert.equal((await contextOf(options, { headers })).ip, undefined);

  const app = expressApp(createHttp(options));
  const server = await listen((request, response) => {
    // Node has no address for a connection that the client has closed.
    if (request.url === "/closed") {
      Object.defineProperty(request.socket, "remoteAddress", { value: undefined });
    }
    app(request, response);
  });
  try {
    assert.equal(await (await fetch(server.url, { headers })).text(), "127.0.0.1");
    assert.equal(await (await fetch(`${server.url}/closed`, { headers })).text(), "undefined");
  } finally {
    await server.close();
  }
});
