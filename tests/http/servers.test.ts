import assert from "node:assert/strict";
import { test } from "node:test";
import { aspect } from "callweave";
import { interceptor, validate } from "callweave/aspects";
import { auditCalls, createAuditMemory } from "callweave/audit";
import { currentContext } from "callweave/context";
import { defineErrors } from "callweave/http";
import { logCalls } from "callweave/log";
import * as v from "valibot";
import { sleep } from "../support/runtime.ts";
import { maxBytes, servers, withServer } from "./setup.ts";

const errors = defineErrors({ Taken: { code: 1001, status: 409, message: "That name is taken" } });
const post = (body) => ({ method: "POST", body });
const internal = { code: -1, msg: "Internal server error", data: null };

for (const [name, serve] of Object.entries(servers)) {
  test(`${name}: log lines and audit records carry the request`, async () => {
    const store = createAuditMemory();
    const options = {
      headers: ["X-Tenant", "authorization"],
      actor: ({ header }) => header("X-User"),
    };
    const start = (http, logger) => {
      const service = aspect({ save: async (body) => body });
      logCalls(service, { logger });
      auditCalls(service, { store });
      return serve(http, service.save);
    };
    await withServer(options, start, async (send, lines) => {
      const { body, headers } = await send("/work?page=2&token=s3cret", {
        ...post("[1]"),
        headers: {
          "user-agent": "tester",
          "x-user": "ada",
          "x-tenant": "north",
          "x-forwarded-for": "203.0.113.9",
          authorization: "Bearer s3cret",
        },
      });
      assert.deepEqual(body, { code: 0, msg: "ok", data: [1] });
      const context = {
        requestId: headers.get("x-request-id"),
        method: "POST",
        url: "/work?page=2&token=***",
        ip: "127.0.0.1",
        userAgent: "tester",
        headers: { "x-tenant": "north", authorization: "***" },
      };
      assert.match(context.requestId, /^[\da-f-]{36}$/);
      assert.deepEqual(lines.map((line) => line.context), [{ ...context, actor: "ada" }]);
      const [record] = (await store.query({})).records;
      assert.deepEqual([record.actor, record.context], ["ada", context]);
    });
  });

  test(`${name}: requests at the same time keep their own id, actor and forwarded address`, async () => {
    const options = {
      trustedProxies: ["127.0.0.0/8"],
      actor: async ({ header }) => header("x-user"),
    };
    const start = (http) => serve(http, async () => (await sleep(2), currentContext()));
    await withServer(
      options,
      start,
      (send) =>
        Promise.all(Array.from({ length: 20 }, async (_, index) => {
          const [id, ip] = [`id-${index}`, `203.0.113.${index}`];
          const headers = {
            "x-request-id": id,
            "x-user": id,
            "x-forwarded-for": `192.0.2.1, ${ip}`,
          };
          const { data } = (await send("/work", { ...post("{}"), headers })).body;
          assert.deepEqual([data.requestId, data.actor, data.ip], [id, id, ip]);
        })),
    );
  });

  test(`${name}: expected errors give their code and message, and are logged as expected`, async () => {
    const service = aspect({
      save(user) {
        throw new errors.Taken({ cause: new Error(`internal ${user.name}`) });
      },
    }, {
      use: [
        validate({ args: [v.object({ name: v.string("Give a name") })] }),
        interceptor({ preHandle: ({ args }) => args[0].name !== "root" }),
      ],
    });
    await withServer({}, (http) => serve(http, service.save), async (send, lines) => {
      const taken = await send("/work", post('{"name":"ada"}'));
      assert.equal(taken.status, 409);
      assert.deepEqual(taken.body, { code: 1001, msg: "That name is taken", data: null });
      const invalid = await send("/work", post('{"name":1}'));
      assert.deepEqual(invalid.body, {
        code: 400,
        msg: "Give a name (at user.name)",
        data: { issues: [{ path: ["user", "name"], message: "Give a name" }] },
      });
      for (
        const [status, path, init] of [
          [403, "/work", post('{"name":"root"}')],
          [400, "/work", post('{"password": s3cret}')],
          [404, "/nowhere"],
          [413, "/work", post(`"${"x".repeat(maxBytes)}"`)],
        ]
      ) {
        const { body, ...response } = await send(path, init);
        assert.deepEqual([response.status, body.code, body.data], [status, status, null]);
        assert.equal(response.headers.get("x-request-id"), lines.at(-1).context.requestId);
        assert.doesNotMatch(response.text, /s3cret/);
      }
      assert.deepEqual(lines.map((line) => [line.level, line.expected]), Array(6).fill([30, true]));
      assert.doesNotMatch(JSON.stringify(lines), /s3cret|"stack"/);
    });
  });

  for (const isAdvised of [true, false]) {
    test(`${name}: a fault ${isAdvised ? "in" : "outside"} a service is logged once`, async () => {
      const shared = Object.assign(new Error("disk full"), { status: 401 });
      const start = (http, logger) => {
        const service = aspect({ save: () => Promise.reject(shared) });
        if (isAdvised) logCalls(service, { logger });
        return serve(http, service.save);
      };
      await withServer({}, start, async (send, lines) => {
        for (const count of [1, 2]) {
          const { status, body, headers } = await send("/work");
          assert.deepEqual([status, body, lines.length], [500, internal, count]);
          const { level, error, context } = lines.at(-1);
          assert.deepEqual([level, context.requestId], [50, headers.get("x-request-id")]);
          assert.match(error.stack, /disk full[^]*servers\.test/);
        }
      });
    });
  }

  test(`${name}: odd throws, from the handler or from actor, are answered`, async () => {
    const thrown = { taken: new errors.Taken(), nothing: undefined, route: "route" };
    const actor = ({ header }) => header("x-throw") && Promise.reject(thrown[header("x-throw")]);
    await withServer(
      { actor },
      (http) => serve(http, () => Promise.reject("text")),
      async (send, lines) => {
        assert.deepEqual((await send("/work")).body, internal);
        assert.equal(lines[0].error, "text");
        for (const [key, code] of [["taken", 1001], ["nothing", -1], ["route", -1]]) {
          assert.equal((await send("/work", { headers: { "x-throw": key } })).body.code, code);
        }
        assert.equal(lines.filter((line) => line.error === "text").length, 1);
      },
    );
  });

  test(`${name}: a fault that repeats a secret of the request is logged masked`, async () => {
    const work = () => Promise.reject(new Error("Neither first-s3cret nor other-s3cret works"));
    await withServer({}, (http) => serve(http, work), async (send, lines) => {
      await send("/work?api_key=first-s3cret&token=127.0.0.1", {
        headers: { authorization: "Bearer other-s3cret" },
      });
      assert.equal(lines[0].error.message, "Neither *** nor *** works");
      assert.equal(lines[0].context.ip, "127.0.0.1");
      assert.doesNotMatch(JSON.stringify(lines), /s3cret/);
    });
  });

  test(`${name}: any secret header is masked in a fault, and so is a URL in a header`, async () => {
    const work = () =>
      Promise.reject(new Error("key-s3cret own-s3cret url-s3cret jar-s3cret plain"));
    const options = { headers: ["x-original-uri"], redact: ["x-own"] };
    await withServer(options, (http) => serve(http, work), async (send, lines) => {
      await send("/work", {
        headers: {
          "a-long-one": "x".repeat(10_000),
          "cookie": "sid=jar-s3cret",
          "x-api-key": "key-s3cret",
          "x-original-uri": "/back?code=url-s3cret",
          "x-own": "own-s3cret",
          "x-theme": "plain",
        },
      });
      assert.equal(lines[0].error.message, "*** *** *** *** plain");
      assert.equal(lines[0].context.headers["x-original-uri"], "/back?code=***");
    });
  });
}
