// The tests apply decorators by hand, so that every runtime runs them with no compiler.
import { Dependencies, Injectable, Module } from "@nestjs/common";
import { NestFactory } from "@nestjs/core";
import { ExpressAdapter } from "@nestjs/platform-express";
import { FastifyAdapter } from "@nestjs/platform-fastify";

export function injectable(Class, inject = [], options = undefined) {
  Dependencies(...inject)(Class);
  Injectable(options)(Class);
  return Class;
}

export function decorate(Class, key, ...decorators) {
  const descriptor = Object.getOwnPropertyDescriptor(Class.prototype, key);
  const result = Reflect.decorate(decorators, Class.prototype, key, descriptor);
  if (result) Object.defineProperty(Class.prototype, key, result);
}

export function moduleOf(metadata, Class = class TestModule {}) {
  Module(metadata)(Class);
  return Class;
}

/** An aspect that notes each call in its `calls`. */
export function noting(pointcut = undefined, fields = {}) {
  const calls = [];
  const before = ({ name, method }) => void calls.push(`${name}.${String(method)}`);
  return { pointcut, before, calls, ...fields };
}

/** Nest's options, with a logger that keeps warnings and errors in `logged`. */
function quietly(logged) {
  const keep = (message) => logged.push(message);
  return { abortOnError: false, logger: { log() {}, warn: keep, error: keep } };
}

export const start = (metadata, logged = []) =>
  NestFactory.createApplicationContext(moduleOf(metadata), quietly(logged));

/** Calls `use` with a started app and what Nest has logged, and closes the app afterwards. */
export async function withApp(metadata, use) {
  const logged = [];
  const app = await start(metadata, logged);
  try {
    return await use(app, logged);
  } finally {
    await app.close();
  }
}

export const adapters = { Express: ExpressAdapter, Fastify: FastifyAdapter };

async function request(url, { body, headers } = {}) {
  const response = await fetch(url, {
    method: body ? "POST" : "GET",
    headers: { ...body && { "content-type": "application/json" }, ...headers },
    body: typeof body === "object" ? JSON.stringify(body) : body,
  });
  const text = await response.text();
  const isJson = response.headers.get("content-type")?.includes("json");
  return {
    status: response.status,
    headers: response.headers,
    body: isJson ? JSON.parse(text) : text,
  };
}

/** As `withApp`, on a real port. `prepare` does what a `main.ts` would. */
export async function withServer(Adapter, { prepare, ...metadata }, use) {
  const logged = [];
  const options = { ...quietly(logged), forceCloseConnections: true };
  const app = await NestFactory.create(moduleOf(metadata), new Adapter(), options);
  try {
    prepare?.(app);
    await app.listen(0, "127.0.0.1");
    const origin = await app.getUrl();
    const send = (path, options) => request(origin + path, options);
    return await use({ app, send, logged });
  } finally {
    await app.close();
  }
}
