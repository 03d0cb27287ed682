// What each framework's own error handler makes of our errors, with nothing of ours installed.
import "reflect-metadata";
import assert from "node:assert/strict";
import { test } from "node:test";
import { Controller, Get, Module, Param } from "@nestjs/common";
import { NestFactory } from "@nestjs/core";
import { ValidationError, VetoError } from "callweave/aspects";
import { defineErrors, HttpError } from "callweave/http";
import { snapshot } from "callweave/snapshot";
import express from "express";
import Fastify from "fastify";
import Koa from "koa";
import pino from "pino";
import { listen, listenFastify } from "./setup.ts";

const { Busy } = defineErrors({ Busy: { code: 1001, status: 429, message: "Try later" } });
const cause = new Error("db-7 is down");
const makers = {
  arguments: () => new ValidationError([{ path: ["age"], message: "Too young" }]),
  result: () =>
    new ValidationError([{ path: ["result"], message: "No id" }], { subject: "result" }),
  veto: () => new VetoError("Closed", { cause }),
  single: () => new HttpError({ status: 503, message: "Back soon" }, { cause }),
  catalogued: () => new Busy({ cause, headers: { "retry-after": "5" } }),
  // As a user could write before the errors had a status.
  ownStatus: () => Object.assign(new VetoError("Who?"), { status: 401 }),
  ownStatusCode: () => Object.assign(new VetoError("Who?"), { statusCode: 401 }),
};
const statuses = [400, 500, 403, 503, 429, 401, 401];
const raise = (name) => {
  throw makers[name]();
};

async function answersOf(starting) {
  const { url, close } = await starting;
  try {
    const answers = {};
    for (const name of Object.keys(makers)) {
      const response = await fetch(`${url}/${name}`);
      const { status, headers } = response;
      answers[name] = { status, headers, text: await response.text() };
      assert.doesNotMatch(answers[name].text, /db-7|error-status\.test/);
    }
    assert.deepEqual(Object.values(answers).map(({ status }) => status), statuses);
    return answers;
  } finally {
    await close();
  }
}

test("Fastify answers our errors with their status, message and headers", async () => {
  const app = Fastify().get("/:name", ({ params }) => raise(params.name));
  const answers = await answersOf(listenFastify(app));
  assert.equal(JSON.parse(answers.arguments.text).message, "Too young (at age)");
  assert.equal(JSON.parse(answers.catalogued.text).code, "1001");
  assert.equal(answers.catalogued.headers.get("retry-after"), "5");
});

test("Koa answers our errors with their status and message, and hides a bad result", async () => {
  const app = new Koa().use(({ path }) => raise(path.slice(1)));
  app.silent = true;
  const answers = await answersOf(listen(app.callback()));
  assert.deepEqual(Object.values(answers).slice(0, 5).map(({ text }) => text), [
    "Too young (at age)",
    "Internal Server Error",
    "Closed",
    "Back soon",
    "Try later",
  ]);
  assert.equal(answers.catalogued.headers.get("retry-after"), "5");
});

test("Express answers our errors with their status", async () => {
  const { error } = console;
  console.error = () => {};
  try {
    const app = express().set("env", "production").get(
      "/:name",
      ({ params }) => raise(params.name),
    );
    assert.doesNotMatch((await answersOf(listen(app))).result.text, /No id/);
  } finally {
    // Express prints an error in the turn after its answer.
    await new Promise(setImmediate);
    console.error = error;
  }
});

test("Nest's own filter answers our errors with their status, and hides a bad result", async () => {
  class Routes {
    get(name) {
      raise(name);
    }
  }
  Param("name")(Routes.prototype, "get", 0);
  Get(":name")(Routes.prototype, "get", Object.getOwnPropertyDescriptor(Routes.prototype, "get"));
  Controller()(Routes);
  class App {}
  Module({ controllers: [Routes] })(App);
  const app = await NestFactory.create(App, { logger: false });
  await app.init();
  const answers = await answersOf(listen(app.getHttpAdapter().getInstance()));
  await app.close();
  assert.equal(JSON.parse(answers.veto.text).message, "Closed");
  assert.doesNotMatch(answers.result.text, /No id/);
});

test("the status adds no field to a snapshot, a log line or JSON", () => {
  const general = ["name", "message", "stack", "cause"];
  const fields = {
    arguments: ["name", "issues", "omitted", "subject", "expected"],
    veto: ["name", "expected"],
    catalogued: ["name", "code", "status", "expected", "headers"],
  };
  for (const [name, keys] of Object.entries(fields)) {
    const error = makers[name]();
    assert.deepEqual(Object.keys(error), keys);
    assert.deepEqual(
      Object.keys(snapshot(error)).filter((key) => !general.includes(key)),
      keys.slice(1),
    );
    assert.ok(!("statusCode" in pino.stdSerializers.err(error)));
  }
});

test("a bad result has no status to be sent with, even after Koa has given it 500", () => {
  const error = makers.result();
  assert.deepEqual([error.status, error.statusCode, error.expose], [
    undefined,
    undefined,
    undefined,
  ]);
  error.status = 500;
  assert.deepEqual([error.status, error.statusCode, error.expose], [500, undefined, undefined]);
});
