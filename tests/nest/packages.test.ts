import assert from "node:assert/strict";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { Controller } from "@nestjs/common";
import { DiscoveryModule, DiscoveryService, NestFactory } from "@nestjs/core";
import { createBus, onCall } from "callweave";
import { CallweaveModule } from "callweave/nest";
import { inTemporaryFolder, runtime } from "../support/runtime.ts";
import { moduleOf, noting, withApp } from "./setup.ts";

const { forRoot } = CallweaveModule;
const onNode = { skip: runtime !== "node" };

const source = `
import { EventEmitter } from "node:events";
export class BillingService extends EventEmitter { charge() {} }
export class BillingController { charge() {} }
export class Strategy { _verify = () => {}; }
export class RootModule {}
export const mixin = (Base) => class Mixed extends Base {};
`;

const withPackage = (use) =>
  inTemporaryFolder(async (folder) => {
    const home = join(folder, "node_modules/@acme/billing");
    mkdirSync(home, { recursive: true });
    writeFileSync(join(home, "index.mjs"), source);
    await use(await import(pathToFileURL(join(home, "index.mjs")).href));
  });

function listenedBus() {
  const [bus, heard] = [createBus(), []];
  onCall(bus, "*", { start: ({ name, method }) => heard.push(`${name}.${method}`) });
  return { bus, heard };
}

test(
  "a package's services stay off the bus, and a pointcut may pick them",
  onNode,
  () =>
    withPackage(async ({ BillingService, BillingController, mixin }) => {
      class Orders {
        charge() {}
      }
      Controller()(BillingController);
      const providers = [BillingService, mixin(Orders)];
      const own = ["Mixed.charge", "BillingController.charge"];
      for (const include of [[], [BillingService]]) {
        const { bus, heard } = listenedBus();
        const use = [noting(), noting("charge"), noting("*Service.*")];
        const imports = [forRoot({ bus, use, include })];
        await withApp({ imports, providers, controllers: [BillingController] }, (app) => {
          for (const token of [...providers, BillingController]) app.get(token).charge();
        });
        const picked = ["BillingService.charge"];
        const all = include.length ? [...picked, ...own] : own;
        assert.deepEqual(heard, all);
        assert.deepEqual(use.map(({ calls }) => calls), [all, [...picked, ...own], picked]);
      }
    }),
);

test(
  "an app that is installed as a package owns that package's services",
  onNode,
  () =>
    withPackage(async ({ BillingService, RootModule }) => {
      const { bus, heard } = listenedBus();
      moduleOf({ imports: [forRoot({ bus })], providers: [BillingService] }, RootModule);
      const app = await NestFactory.createApplicationContext(RootModule, { logger: false });
      app.get(BillingService).charge();
      await app.close();
      assert.deepEqual(heard, ["BillingService.charge"]);
    }),
);

test(
  "what a package's base class keeps for itself is not heard",
  onNode,
  () =>
    withPackage(({ Strategy }) => {
      class Login extends Strategy {
        _own = () => {};
      }
      const { bus, heard } = listenedBus();
      return withApp({ imports: [forRoot({ bus })], providers: [Login] }, (app) => {
        app.get(Login)._verify();
        app.get(Login)._own();
        assert.deepEqual(heard, ["Login._own"]);
      });
    }),
);

test("a Passport strategy's callback is not heard in a bundle either", () => {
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

test("Nest's own services answer to their name, and to no pattern", onNode, () => {
  const use = ["DiscoveryService.getProviders", "*Service.*", "get*"]
    .map((pointcut) => noting(pointcut, { required: false }));
  return withApp({ imports: [DiscoveryModule, forRoot({ use })] }, (app) => {
    app.get(DiscoveryService).getProviders();
    assert.deepEqual(use.map(({ calls }) => calls.length), [1, 0, 0]);
  });
});
