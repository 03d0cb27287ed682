import { serve } from "@hono/node-server";
import { asResult } from "callweave/aspects";
import { createHttp, defineErrors, type Envelope, errorHandler, success } from "callweave/http";
import express from "express";
import Fastify from "fastify";
import { Hono } from "hono";
import Koa from "koa";
import pino from "pino";
import { expectType } from "./assert.ts";

const errors = defineErrors({
  Taken: { code: 1001, status: 409, message: "Taken" },
  Missing: { code: 1002, status: 404, message: (id: number) => `No ${id}` },
});
expectType<1002>()(new errors.Missing(7, { cause: 1 }).code);
new errors.Taken({ data: { field: "email" } });
// @ts-expect-error: the message needs its value
new errors.Missing();
// @ts-expect-error: the value is a number
new errors.Missing("7");
// @ts-expect-error: not in the catalogue
new errors.Other();
// @ts-expect-error: no status
defineErrors({ Bad: { code: 1, message: "" } });

const result = asResult({ find: () => 1 }, { errors: Object.values(errors) }).find();
if (!result.ok && result.error.code === 1001) expectType<"Taken">()(result.error.name);

expectType<Envelope<number>>()(success(1 as number));
expectType<Envelope<null>>()(success());

const http = createHttp({
  logger: pino(),
  actor: async ({ header }) => header("x-user"),
  errorHandlers: [
    errorHandler(AggregateError, ({ errors: all }) => ({ status: 400, message: `${all.length}` })),
    errorHandler(RangeError, () => new errors.Taken()),
  ],
});
// @ts-expect-error: handlers are sync
errorHandler(RangeError, async () => new errors.Taken());

const hono = new Hono().onError(http.errorResponse).notFound(http.notFound);
serve({ fetch: http.wrap(hono.fetch) });
express().use(http.express).use(http.expressErrors);
expectType<Promise<Response>>()(http.wrap(() => new Response())(new Request("")));
// @ts-expect-error: a handler gives a Response
http.wrap(() => "text");

// Each framework takes its pieces with no cast.
Fastify().addHook("onRequest", http.fastify).addHook("preHandler", http.fastify)
  .setErrorHandler(http.fastifyErrors).setNotFoundHandler(http.notFound);
Fastify({ http2: true }).addHook("onRequest", http.fastify)
  .setErrorHandler(http.fastifyErrors);
new Koa().use(http.koa);
new Hono<{ Bindings: { DB: string }; Variables: { user: string } }>().use(http.hono)
  .onError(http.errorResponse).get("/", (c) => c.text(c.env.DB + c.var.user));
