import assert from "node:assert/strict";
import { test } from "node:test";
import {
  Body,
  Catch,
  Controller,
  Get,
  HttpCode,
  NotFoundException,
  Param,
  Post,
  Scope,
  UseGuards,
} from "@nestjs/common";
import { APP_FILTER, BaseExceptionFilter, ExternalContextCreator } from "@nestjs/core";
import { Test } from "@nestjs/testing";
import { validate, ValidationError, VetoError } from "callweave/aspects";
import { currentContext, setActor } from "callweave/context";
import { HttpError } from "callweave/http";
import { CallweaveModule } from "callweave/nest";
import * as v from "valibot";
import { sleep } from "../support/runtime.ts";
import { adapters, decorate, injectable, noting, withApp, withServer } from "./setup.ts";

const { forRoot } = CallweaveModule;

const errors = {
  veto: new VetoError("Admins only"),
  busy: new HttpError({
    status: 429,
    code: 1001,
    message: "Slow down",
    data: { left: 0 },
    headers: { "retry-after": "5" },
  }),
  result: new ValidationError([{ path: ["result"], message: "Internal detail" }], {
    subject: "result",
  }),
  missing: new NotFoundException("No such user"),
  bug: new Error("Internal detail"),
};

function controllerIn(scope = Scope.DEFAULT) {
  class Users {
    async register(user) {
      await sleep(user.wait);
      return { user, context: currentContext() };
    }
    fail(name) {
      throw errors[name];
    }
    secret() {}
  }
  Body()(Users.prototype, "register", 0);
  Param("name")(Users.prototype, "fail", 0);
  decorate(Users, "register", Post("users"), HttpCode(202));
  decorate(Users, "fail", Get("fail/:name"));
  // A library's decorator, which leaves a plain function in the method's place.
  const wrapping = () => ({ value: function () {} });
  decorate(Users, "secret", Get("secret"), UseGuards({ canActivate: () => false }), wrapping);
  Controller({ scope })(Users);
  return Users;
}

const controllers = [controllerIn()];

function filterOf(types, Adapter) {
  class Filter {
    catch(error, host) {
      const body = { caught: error.name, requestId: currentContext().requestId };
      const response = host.switchToHttp().getResponse().status(418);
      return void (Adapter === adapters.Express ? response.json(body) : response.send(body));
    }
  }
  Catch(...types)(Filter);
  return Filter;
}

for (const [name, Adapter] of Object.entries(adapters)) {
  test(`${name}: controllers are advised, and keep their routes and guards`, async () => {
    for (const scope of [Scope.DEFAULT, Scope.REQUEST]) {
      const note = noting();
      const args = [v.object({ email: v.pipe(v.string(), v.trim(), v.email("Not an address")) })];
      const use = [note, validate({ pointcut: "Users.register", args, required: true })];
      const metadata = { imports: [forRoot({ use })], controllers: [controllerIn(scope)] };
      await withServer(Adapter, metadata, async ({ send, logged }) => {
        const good = await send("/users", { body: { email: " ada@example.com " } });
        assert.deepEqual([good.status, good.body.user], [202, { email: "ada@example.com" }]);
        const bad = await send("/users", { body: { email: "ada" } });
        assert.equal(bad.status, 400);
        assert.deepEqual(bad.body, {
          statusCode: 400,
          error: "Bad Request",
          message: "Not an address (at user.email)",
          issues: [{ path: ["user", "email"], message: "Not an address" }],
        });
        assert.equal((await send("/secret")).status, 403);
        assert.deepEqual([note.calls, logged], [["Users.register", "Users.register"], []]);
      });
    }
  });

  test(`${name}: our errors get their status, and Nest answers the rest`, () =>
    withServer(Adapter, { imports: [forRoot()], controllers }, async ({ send, logged }) => {
      const expected = {
        veto: { statusCode: 403, error: "Forbidden", message: "Admins only" },
        busy: {
          statusCode: 429,
          error: "Too Many Requests",
          message: "Slow down",
          code: 1001,
          data: { left: 0 },
        },
        result: {
          statusCode: 500,
          error: "Internal Server Error",
          message: "Internal server error",
        },
        missing: { statusCode: 404, error: "Not Found", message: "No such user" },
        bug: { statusCode: 500, message: "Internal server error" },
      };
      for (const [error, body] of Object.entries(expected)) {
        const answer = await send(`/fail/${error}`);
        assert.deepEqual([answer.status, answer.body], [body.statusCode, body]);
        assert.equal(answer.headers.get("retry-after"), error === "busy" ? "5" : null);
      }
      assert.deepEqual(logged.map((each) => each.message ?? each), [
        errors.result.message,
        errors.bug.message,
      ]);
    }));

  test(`${name}: the app's own filters come first, wherever they are given`, async () => {
    const Filter = filterOf([VetoError], Adapter);
    const ways = [
      { providers: [{ provide: APP_FILTER, useClass: Filter }] },
      { prepare: (app) => app.useGlobalFilters(new Filter()) },
    ];
    for (const way of ways) {
      await withServer(Adapter, { imports: [forRoot()], controllers, ...way }, async ({ send }) => {
        assert.equal((await send("/fail/veto")).status, 418);
        assert.equal((await send("/fail/busy")).status, 429);
      });
    }
  });

  test(`${name}: a catch-all filter that extends Nest's keeps the status`, () => {
    const prepare = (app) => app.useGlobalFilters(new BaseExceptionFilter(app.getHttpAdapter()));
    return withServer(Adapter, { imports: [forRoot()], controllers, prepare }, async ({ send }) => {
      assert.equal((await send("/fail/veto")).status, 403);
      assert.equal((await send("/fail/busy")).status, 429);
      assert.equal((await send("/fail/result")).body.message, "Internal server error");
    });
  });

  test(`${name}: each request has its own context, from middleware to filters`, () => {
    const seen = [];
    const see = (place) => seen.push(`${place} ${currentContext().requestId}`);
    function prepare(app) {
      app.setGlobalPrefix("api");
      app.use((_request, _response, next) => (see("middleware"), next()));
      app.useGlobalGuards({
        async canActivate(context) {
          await sleep();
          setActor(context.switchToHttp().getRequest().headers["x-user"]);
          return see("guard");
        },
      });
      app.useGlobalPipes({ transform: (value) => (see("pipe"), value) });
      app.useGlobalFilters(new (filterOf([], Adapter))());
    }
    return withServer(Adapter, { imports: [forRoot()], controllers, prepare }, async ({ send }) => {
      await Promise.all(["ada", "bob", "cy"].map(async (user, index) => {
        const { body: { context }, headers } = await send("/api/users?token=abc", {
          body: { wait: 9 - 3 * index, padding: "x".repeat(90_000) },
          headers: { "x-user": user, "x-request-id": `r-${user}` },
        });
        const { actor, requestId, url, ip } = context;
        assert.deepEqual([actor, requestId, url, ip], [
          user,
          `r-${user}`,
          "/api/users?token=***",
          "127.0.0.1",
        ]);
        assert.equal(headers.get("x-request-id"), requestId);
        const places = seen.filter((each) => each.endsWith(requestId)).map((each) =>
          each.split(" ")[0]
        );
        assert.deepEqual(places, ["middleware", "guard", "pipe"]);
      }));
      for (const failed of [await send("/api/users", { body: "{" }), await send("/api/nowhere")]) {
        assert.match(failed.body.requestId, /^[\da-f-]{36}$/);
        assert.equal(failed.headers.get("x-request-id"), failed.body.requestId);
      }
    });
  });

  test(`${name}: the option actor may use a provider, and what it throws is answered`, () => {
    class Sessions {
      async userOf(token) {
        if (token !== "good") throw new HttpError({ status: 401, message: "Sign in" });
        return "ada";
      }
    }
    const callweave = CallweaveModule.forRootAsync({
      imports: [{ module: class Auth {}, providers: [injectable(Sessions)], exports: [Sessions] }],
      inject: [Sessions],
      useFactory: (sessions) => ({
        http: { actor: ({ header }) => sessions.userOf(header("x-token")) },
      }),
    });
    return withServer(Adapter, { imports: [callweave], controllers }, async ({ send }) => {
      const good = await send("/users", { body: {}, headers: { "x-token": "good" } });
      assert.equal(good.body.context.actor, "ada");
      const bad = await send("/users", { body: {} });
      assert.deepEqual([bad.status, bad.body.message], [401, "Sign in"]);
    });
  });

  test(`${name}: a testing module gets the context too`, async () => {
    const module = await Test.createTestingModule({ imports: [forRoot()], controllers }).compile();
    const app = module.createNestApplication(new Adapter(), { forceCloseConnections: true });
    try {
      await app.listen(0, "127.0.0.1");
      const response = await fetch(`${await app.getUrl()}/fail/veto`);
      assert.equal((await response.json()).statusCode, 403);
      assert.ok(response.headers.has("x-request-id"));
    } finally {
      await app.close();
    }
  });
}

test("outside HTTP, as in a GraphQL resolver, an error is passed on as it is", () => {
  class Resolver {
    resolve() {
      throw errors.veto;
    }
  }
  return withApp({ imports: [forRoot()], providers: [Resolver] }, async (app) => {
    const resolver = app.get(Resolver);
    const handler = app.get(ExternalContextCreator)
      .create(resolver, resolver.resolve, "resolve", ...Array(5), "graphql");
    await assert.rejects(handler(), (error) => error === errors.veto);
  });
});
