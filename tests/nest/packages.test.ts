import assert from "node:assert/strict";
import { EventEmitter } from "node:events";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { Controller, Scope, SetMetadata } from "@nestjs/common";
import { DiscoveryModule, DiscoveryService, NestFactory } from "@nestjs/core";
import { createBus, onCall } from "callweave";
import { CallweaveModule } from "callweave/nest";
import { root } from "../support/runtime.ts";
import { decorate, injectable, moduleOf, noting, start, withApp } from "./setup.ts";

const { forRoot } = CallweaveModule;

class BillingService extends EventEmitter {
  charge() {}
}

/** A module in the style of a package. */
const libraryOf = (metadata) =>
  moduleOf(
    metadata,
    class BillingModule {
      static register(options) {
        return { module: this, ...options };
      }
    },
  );

function listenedBus() {
  const [bus, heard] = [createBus(), []];
  onCall(bus, "*", { start: ({ name, method }) => heard.push(`${name}.${method}`) });
  return { bus, heard };
}

test("a library's services stay off the bus, and a pointcut may pick them", async () => {
  class BillingController {
    charge() {}
  }
  class Orders {
    charge() {}
  }
  class Ledger {
    post() {}
  }
  class Resolver {
    charge() {}
  }
  Controller()(BillingController);
  decorate(Resolver, "charge", SetMetadata("mutation", true));
  const library = libraryOf({
    imports: [moduleOf({ providers: [Ledger] })],
    providers: [BillingService, Resolver],
    controllers: [BillingController],
  });
  const own = ["Orders.charge", "Resolver.charge", "BillingController.charge"];
  for (const include of [[], [BillingService], [library]]) {
    const { bus, heard } = listenedBus();
    const use = [noting(), noting("charge"), noting("*Service.*")];
    const given = moduleOf({ providers: [Orders] });
    const imports = [library.register({ imports: [given] }), forRoot({ bus, use, include })];
    await withApp({ imports }, (app) => {
      for (const token of [BillingService, Orders, Resolver, BillingController]) {
        app.get(token).charge();
      }
      app.get(Ledger).post();
    });
    const picked = ["BillingService.charge"];
    const all = [
      ...include.length ? picked : [],
      ...own,
      ...include[0] === library ? ["Ledger.post"] : [],
    ];
    assert.deepEqual(heard, all);
    assert.deepEqual(use.map(({ calls }) => calls), [all, [...picked, ...own], picked]);
  }
});

test("an injected service that may be the app's or a package's has to be listed", async () => {
  const library = libraryOf({ providers: [BillingService], exports: [BillingService] });
  for (const scope of [Scope.DEFAULT, Scope.REQUEST]) {
    const metadata = (options) => ({
      imports: [library.register(), forRoot(options)],
      providers: [injectable(class Orders {}, [BillingService], { scope })],
    });
    await assert.rejects(
      start(metadata()),
      /Orders injects BillingService.* list BillingModule in the option include/,
    );
    for (const [option, expected] of [["include", ["BillingService.charge"]], ["exclude", []]]) {
      const { bus, heard } = listenedBus();
      await withApp(
        metadata({ bus, [option]: [library] }),
        (app) => app.get(BillingService).charge(),
      );
      assert.deepEqual(heard, expected);
    }
  }
});

test("the root module is the app's, even with a static method", async () => {
  const { bus, heard } = listenedBus();
  const root = libraryOf({ imports: [forRoot({ bus })], providers: [BillingService] });
  const app = await NestFactory.createApplicationContext(root.register(), { logger: false });
  app.get(BillingService).charge();
  await app.close();
  assert.deepEqual(heard, ["BillingService.charge"]);
});

test("what a base class keeps for itself is not heard", () => {
  class Strategy {
    _verify = () => {};
  }
  class Login extends Strategy {
    _own = () => {};
  }
  const { bus, heard } = listenedBus();
  return withApp({ imports: [forRoot({ bus })], providers: [Login] }, (app) => {
    app.get(Login)._verify();
    app.get(Login)._own();
    assert.deepEqual(heard, ["Login._own"]);
  });
});

test("a Passport strategy's callback is not heard", () => {
  class Login {
    _verify = () => this.validate();
    authenticate() {
      this._verify("ada", "correct horse");
    }
    validate() {}
  }
  const { bus, heard } = listenedBus();
  return withApp({ imports: [forRoot({ bus })], providers: [Login] }, (app) => {
    app.get(Login).authenticate();
    assert.deepEqual(heard, ["Login.authenticate", "Login.validate"]);
  });
});

test("Nest's own services answer to their name, and to no pattern", () => {
  const use = ["DiscoveryService.getProviders", "*Service.*", "get*"]
    .map((pointcut) => noting(pointcut, { required: false }));
  return withApp({ imports: [DiscoveryModule, forRoot({ use })] }, (app) => {
    app.get(DiscoveryService).getProviders();
    assert.deepEqual(use.map(({ calls }) => calls.length), [1, 0, 0]);
  });
});

test("the installed Nest is in the tested range, and one that lacks a member is refused", () => {
  const { version } = JSON.parse(
    readFileSync(`${root}/node_modules/@nestjs/core/package.json`, "utf8"),
  );
  assert.match(version, /^1[0-2]\./);
  const [{ useFactory }] = forRoot().providers;
  const record = { host: { container: { getModules: () => new Map() } }, token: "app" };
  assert.throws(() => useFactory.call(record), /have no "metatype"\. Use Nest 10 to 12/);
});
