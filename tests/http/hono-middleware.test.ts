// An app that has `http.hono`, and neither `http.errorResponse` nor `http.notFound`.
import assert from "node:assert/strict";
import { test } from "node:test";
import { aspect } from "callweave";
import { validate, VetoError } from "callweave/aspects";
import { errorHandler, HttpError } from "callweave/http";
import { Hono } from "hono";
import { cors } from "hono/cors";
import { HTTPException } from "hono/http-exception";
import * as v from "valibot";
import { fetchServers, withServer } from "./setup.ts";

const users = aspect({ add: (age) => age }, {
  use: [validate({ pointcut: "add", args: [v.number("Give a number")] })],
});
const failures = {
  veto: () => new VetoError("Closed"),
  slow: () => new HttpError({ status: 429, message: "Slow", headers: { "retry-after": "5" } }),
  url: () => new URIError(),
  fault: () => new Error("db-7 is down"),
  hono: () => new HTTPException(401, { message: "Who?" }),
};
const errorHandlers = [errorHandler(URIError, () => ({ status: 422, message: "Bad URL" }))];

const appWith = (http) =>
  new Hono().use(http.hono, cors())
    .post("/add", async (c) => c.json(users.add(await c.req.json())))
    .get("/own", (c) => c.text("Internal Server Error", 500))
    .get("/:name", (c) => {
      throw failures[c.req.param("name")]();
    });

/** Hono's own handler prints each error before any middleware can answer it. */
async function quietly(work) {
  const { error } = console;
  console.error = () => {};
  await work().finally(() => console.error = error);
}

for (const [name, serve] of Object.entries(fetchServers)) {
  test(`${name}: http.hono alone gives errors their status, and logs each once`, () =>
    quietly(() =>
      withServer({ errorHandlers }, (http) => serve(appWith(http).fetch), async (send, lines) => {
        const post = (body) => ({ method: "POST", body });
        const cases = [
          ["/add", post('"old"'), 400, "Give a number (at age)"],
          ["/add", post("{"), 400, "The request body is malformed"],
          ["/veto", {}, 403, "Closed"],
          ["/url", {}, 422, "Bad URL"],
          ["/fault", {}, 500, "Internal server error"],
          ["/slow", {}, 429, "Slow"],
        ];
        for (const [path, init, ...expected] of cases) {
          const { status, body, headers } = await send(path, init);
          assert.deepEqual([status, body.msg], expected);
          assert.equal(headers.get("access-control-allow-origin"), "*");
          assert.equal(headers.get("x-request-id"), lines.at(-1).context.requestId);
          assert.equal(headers.get("retry-after"), status === 429 ? "5" : null);
        }
        assert.equal((await send("/hono")).text, "Who?");
        assert.equal((await send("/own")).text, "Internal Server Error");
        assert.equal(lines.length, cases.length);
      })
    ));

  test(`${name}: the answer of an app's own onError is kept`, () =>
    withServer(
      {},
      (http) => serve(appWith(http).onError((_, c) => c.text("Sorry", 500)).fetch),
      async (send) => {
        const { status, text } = await send("/veto");
        assert.deepEqual([status, text], [500, "Sorry"]);
      },
    ));
}
