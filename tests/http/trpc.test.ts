import assert from "node:assert/strict";
import { test } from "node:test";
import { TRPCError } from "@trpc/server";
import { fetchRequestHandler } from "@trpc/server/adapters/fetch";
import { createHTTPHandler } from "@trpc/server/adapters/standalone";
import { aspect } from "callweave";
import { validate, VetoError } from "callweave/aspects";
import { currentContext, setActor } from "callweave/context";
import { defineErrors, HttpError } from "callweave/http";
import { logCalls } from "callweave/log";
import * as v from "valibot";
import { createTrpc } from "../../examples/recipes/trpc.ts";
import { listen, serveFetch, withServer } from "./setup.ts";

const { Taken } = defineErrors({ Taken: { code: 1001, status: 409, message: "Taken" } });
const failures = {
  veto: () => new VetoError("Closed"),
  taken: () => new Taken(),
  locked: () => new HttpError({ status: 423, message: "Locked" }),
  gone: () => new TRPCError({ code: "NOT_FOUND", message: "Gone" }),
  fault: () => new Error("db-7 is down"),
  upstream: () => Object.assign(new Error("db-7 says no"), { status: 401 }),
};

function routerOf(http, logger) {
  const users = aspect({
    async add(name) {
      if (name in failures) throw failures[name]();
      return name === "result" ? 7 : currentContext();
    },
  }, { use: [validate({ args: [v.string("Give a name")], result: v.looseObject({}, "db-7") })] });
  logCalls(users, { logger });
  const { router, procedure } = createTrpc(http);
  return router({ add: procedure.input(v.unknown()).mutation(({ input }) => users.add(input)) });
}

const createContext = () => setActor("ada");
const adapters = {
  fetch: (http, router) =>
    serveFetch(
      http.wrap((req) => fetchRequestHandler({ endpoint: "", req, router, createContext })),
    ),
  standalone: (http, router) =>
    listen(createHTTPHandler({ router, createContext, middleware: http.express })),
};
const post = (input) => ({
  method: "POST",
  body: JSON.stringify(input),
  headers: { "content-type": "application/json" },
});

for (const [name, serve] of Object.entries(adapters)) {
  const start = (http, logger) => serve(http, routerOf(http, logger));

  test(`tRPC's ${name} adapter: each call of a batch has the request's context`, () =>
    withServer({}, start, async (send) => {
      const { body, headers } = await send("/add,add?batch=1", post({ 0: "a", 1: "b" }));
      assert.deepEqual(
        body.map(({ result }) => [result.data.requestId, result.data.actor]),
        Array(2).fill([headers.get("x-request-id"), "ada"]),
      );
    }));

  test(`tRPC's ${name} adapter: a message also arrives with problemDetails`, () =>
    withServer({ problemDetails: true }, start, async (send) => {
      assert.equal((await send("/add", post("veto"))).body.error.message, "Closed");
    }));

  test(`tRPC's ${name} adapter: errors get their code, and a fault is hidden and logged once`, () =>
    withServer({}, start, async (send, lines) => {
      const internal = [500, "INTERNAL_SERVER_ERROR", "Internal server error", 1];
      for (
        const [input, ...expected] of [
          [1, 400, "BAD_REQUEST", "Give a name (at name)", 0],
          ["veto", 403, "FORBIDDEN", "Closed", 0],
          ["taken", 409, "CONFLICT", "Taken", 0],
          ["locked", 400, "BAD_REQUEST", "Locked", 0],
          ["gone", 404, "NOT_FOUND", "Gone", 0],
          ["fault", ...internal],
          ["upstream", ...internal],
          ["result", ...internal],
        ]
      ) {
        const { status, text, body: { error } } = await send("/add", post(input));
        const faults = lines.splice(0).filter(({ level }) => level === 50);
        assert.deepEqual([status, error.data.code, error.message, faults.length], expected);
        assert.doesNotMatch(text, /db-7/);
      }
    }));
}
