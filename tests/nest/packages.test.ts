import assert from "node:assert/strict";
import { EventEmitter } from "node:events";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { Controller, Scope, SetMetadata } from "@nestjs/common";
import { DiscoveryModule, DiscoveryService } from "@nestjs/core";
import { createBus, onCall } from "callweave";
import { CallweaveModule } from "callweave/nest";
import { root } from "../support/runtime.ts";
import { decorate, injectable, moduleOf, noting, withApp } from "./setup.ts";

const { forRoot } = CallweaveModule;

class BillingService extends EventEmitter {
  charge() {}
}

/** A module with a static method, as packages and apps both write them. */
function configurable(name, metadata) {
  class Configurable {
    static register() {
      return { module: this };
    }
  }
  return moduleOf(metadata, Object.defineProperty(Configurable, "name", { value: name }));
}

function listenedBus() {
  const [bus, heard] = [createBus(), []];
  onCall(bus, "*", { start: ({ name, method }) => heard.push(`${name}.${method}`) });
  return { bus, heard };
}

test("a configurable module's services are guarded and heard, unless it is excluded", async () => {
  // An app's own module may well be called as one of Nest's is.
  for (const name of ["BillingModule", "CacheModule", "ConfigModule", "GraphQLModule"]) {
    class Ledger {
      post() {}
    }
    const billing = configurable(name, {
      imports: [moduleOf({ providers: [Ledger] })],
      providers: [BillingService],
    });
    for (const exclude of [[], [billing]]) {
      const [{ bus, heard }, guard] = [listenedBus(), noting()];
      await withApp(
        { imports: [billing.register(), forRoot({ bus, use: [guard], exclude })] },
        (app) => [app.get(BillingService).charge(), app.get(Ledger).post()],
      );
      const expected = [...exclude.length ? [] : ["BillingService.charge"], "Ledger.post"];
      assert.deepEqual([heard, guard.calls], [expected, expected]);
    }
  }
});

test("an app that injects a package's service starts without listing it", async () => {
  const billing = configurable("BillingModule", {
    providers: [BillingService],
    exports: [BillingService],
  });
  for (const scope of [Scope.DEFAULT, Scope.REQUEST]) {
    const guard = noting();
    await withApp({
      imports: [billing.register(), forRoot({ use: [guard] })],
      providers: [injectable(class Orders {}, [BillingService], { scope })],
    }, (app) => app.get(BillingService).charge());
    assert.deepEqual(guard.calls, ["BillingService.charge"]);
  }
});

test("one of Nest's modules is known by its name and a provider, and its handlers are the app's", () => {
  class GraphQLAstExplorer {}
  class BillingController {
    charge() {}
  }
  class Resolver {
    charge() {}
  }
  Controller()(BillingController);
  decorate(Resolver, "charge", SetMetadata("mutation", true));
  const graphql = configurable("GraphQLModule", {
    providers: [GraphQLAstExplorer, BillingService, Resolver],
    controllers: [BillingController],
  });
  const { bus, heard } = listenedBus();
  const use = [noting(), noting("BillingService.charge")];
  return withApp({ imports: [graphql.register(), forRoot({ bus, use })] }, (app) => {
    for (const token of [BillingService, Resolver, BillingController]) app.get(token).charge();
    const own = ["Resolver.charge", "BillingController.charge"];
    assert.deepEqual([heard, use[0].calls, use[1].calls], [own, own, ["BillingService.charge"]]);
  });
});

test("wildcards reach a base class's members that start with an underscore", () => {
  class Store {
    _purge() {}
  }
  class Users extends Store {
    _own = () => {};
  }
  const [{ bus, heard }, guard] = [listenedBus(), noting()];
  return withApp({ imports: [forRoot({ bus, use: [guard] })], providers: [Users] }, (app) => {
    app.get(Users)._purge();
    app.get(Users)._own();
    const expected = ["Users._purge", "Users._own"];
    assert.deepEqual([heard, guard.calls], [expected, expected]);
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

test("no pattern reaches one of Nest's services by way of its token", () => {
  class ConfigService {
    get() {}
  }
  const host = configurable("ConfigHostModule", {
    providers: [
      { provide: "CONFIGURATION_TOKEN", useValue: {} },
      { provide: "CONFIG_SERVICE", useClass: ConfigService },
    ],
  });
  const use = ["ConfigService.get", "CONFIG_SERVICE.get", "*Service.*"]
    .map((pointcut) => noting(pointcut, { required: false }));
  return withApp({ imports: [host, forRoot({ use })] }, (app) => {
    app.get("CONFIG_SERVICE").get();
    assert.deepEqual(use.map(({ calls }) => calls.length), [1, 1, 0]);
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
