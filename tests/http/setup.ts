import { once } from "node:events";
import { createServer } from "node:http";
import { getRequestListener } from "@hono/node-server";
import { bodyParser } from "@koa/bodyparser";
import { currentContext } from "callweave/context";
import { createHttp, readJson, success } from "callweave/http";
import express from "express";
import Fastify from "fastify";
import { Hono } from "hono";
import Koa from "koa";
import { runtime } from "../support/runtime.ts";
import { recordingLogger } from "./logger.ts";

/** Serves a Node request listener on loopback: `{ url, close }`. */
export async function listen(listener) {
  const server = createServer(listener).listen(0, "127.0.0.1");
  await once(server, "listening");
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    close: () => new Promise((done) => (server.close(done), server.closeAllConnections())),
  };
}

/** Serves a Fastify app on loopback: `{ url, close }`. */
export async function listenFastify(app) {
  const url = await app.listen({ host: "127.0.0.1", port: 0 });
  return { url, close: () => (app.server.closeAllConnections(), app.close()) };
}

/** Serves a fetch handler with the runtime's own server. */
export function serveFetch(fetch) {
  const address = { hostname: "127.0.0.1", port: 0 };
  if (runtime === "deno") {
    const server = globalThis.Deno.serve({ ...address, onListen() {} }, fetch);
    return { url: `http://127.0.0.1:${server.addr.port}`, close: () => server.shutdown() };
  }
  if (runtime === "bun") {
    const server = globalThis.Bun.serve({ ...address, fetch });
    return { url: `http://127.0.0.1:${server.port}`, close: () => server.stop(true) };
  }
  return listen(getRequestListener(fetch, { overrideGlobalObjects: false }));
}

export const maxBytes = 2000;
const bodyOf = (request) => request.method === "POST" ? readJson(request, { maxBytes }) : undefined;
const ownName = { deno: "Deno.serve", bun: "Bun.serve", node: "Node" }[runtime];

const { Request: NativeRequest, Response: NativeResponse } = globalThis;

/** As Hono's server for Node runs by default: with lighter classes in place of the global ones. */
async function serveLightly(fetch) {
  const { url, close } = await listen(getRequestListener(fetch));
  const restore = () =>
    Object.assign(globalThis, { Request: NativeRequest, Response: NativeResponse });
  return { url, close: () => close().finally(restore) };
}

/** The ways to serve a fetch handler on this runtime. */
export const fetchServers = {
  [ownName]: serveFetch,
  ...runtime === "node" && { "@hono/node-server": serveLightly },
};

export const fastifyWith = (http, options) =>
  Fastify(options).addHook("onRequest", http.fastify).setErrorHandler(http.fastifyErrors)
    .setNotFoundHandler(http.notFound);

/** Each serves `/work`, and answers with what `work(body)` gives. */
export const servers = {
  [`A fetch handler on ${ownName}`]: (http, work) =>
    serveFetch(
      http.wrap(async (request) =>
        new URL(request.url).pathname === "/work"
          ? Response.json(success(await work(await bodyOf(request))))
          : http.notFound()
      ),
    ),
  Hono(http, work) {
    const app = new Hono().onError(http.errorResponse).notFound(http.notFound);
    app.all("/work", async (c) => c.json(success(await work(await bodyOf(c.req.raw)))));
    return serveFetch(http.wrap(app.fetch));
  },
  "Hono, by middleware"(http, work) {
    const app = new Hono().use(http.hono).onError(http.errorResponse).notFound(http.notFound);
    app.all("/work", async (c) => c.json(success(await work(await bodyOf(c.req.raw)))));
    return serveFetch(app.fetch);
  },
  Fastify(http, work) {
    const app = fastifyWith(http, { bodyLimit: maxBytes });
    const parse = app.getDefaultJsonParser("error", "error");
    app.removeAllContentTypeParsers();
    app.addContentTypeParser("*", { parseAs: "string" }, parse);
    return listenFastify(app.all("/work", async ({ body }) => success(await work(body))));
  },
  Koa(http, work) {
    const app = new Koa().use(http.koa)
      .use(bodyParser({ jsonLimit: maxBytes, detectJSON: () => true }))
      .use(async (ctx) => {
        if (ctx.path === "/work") ctx.body = success(await work(ctx.request.body));
      });
    return listen(app.callback());
  },
  Express(http, work) {
    const app = express().use(http.express, express.json({ limit: maxBytes, type: () => true }));
    app.all("/work", async (request, response) => response.json(success(await work(request.body))));
    return listen(app.use(http.expressErrors));
  },
};

/** Runs `use(send, lines)` against the server that `start(http, logger)` starts. */
export async function withServer(options, start, use) {
  const { lines, logger } = recordingLogger();
  const server = await start(createHttp({ logger, ...options }), logger);
  async function send(path, init) {
    const response = await fetch(server.url + path, { redirect: "manual", ...init });
    const text = await response.text();
    const { status, headers } = response;
    const isJson = text && headers.get("content-type")?.includes("json");
    return { status, headers, text, body: isJson ? JSON.parse(text) : undefined };
  }
  try {
    await use(send, lines, server.url);
  } finally {
    await server.close();
  }
}

/** The context that a wrapped handler gets, with no server. */
export async function contextOf(options, { url = "/", peer, headers } = {}) {
  let context;
  const handler = createHttp(options).wrap(() => (context = currentContext(), new Response()));
  await handler(new Request(`http://localhost${url}`, { headers }), {
    remoteAddr: { hostname: peer },
  });
  return context;
}
