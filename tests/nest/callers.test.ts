// The ways to a method that do not lead through the provider that Nest hands out.
import assert from "node:assert/strict";
import { test } from "node:test";
import { Controller, Get, Scope, SetMetadata } from "@nestjs/common";
import { ModuleRef, REQUEST } from "@nestjs/core";
import { before } from "callweave";
import { on, use } from "callweave/decorators";
import { CallweaveBus, CallweaveModule } from "callweave/nest";
import { afterCommit, transactional } from "callweave/transactions";
import { sleep } from "../support/runtime.ts";
import {
  adapters,
  decorate,
  injectable,
  moduleOf,
  noting,
  start,
  withApp,
  withServer,
} from "./setup.ts";

const { forRoot, forRootAsync } = CallweaveModule;

test("a marked method is advised where it is taken from the prototype", async () => {
  const declared = noting();
  class Base {
    inherited() {}
  }
  class Resolver extends Base {
    #id = 7;
    user() {
      return this.#id;
    }
  }
  decorate(Base, "inherited", SetMetadata("query", "inherited"));
  decorate(Resolver, "user", SetMetadata("query", "user"), use(declared));
  Reflect.defineMetadata("args", ["id"], Resolver.prototype, "user");
  const given = new Resolver();

  for (const how of [{ useClass: Resolver }, { useFactory: () => given }, { useValue: given }]) {
    const note = noting("Resolver.*");
    const options = { use: [note] };
    for (const callweave of [forRoot(options), forRootAsync({ useFactory: () => options })]) {
      await withApp({ imports: [callweave], providers: [{ provide: "r", ...how }] }, (app) => {
        const resolver = app.get("r");
        const prototype = Object.getPrototypeOf(resolver);
        assert.equal(prototype.user.call(resolver), 7);
        prototype.inherited.call(resolver);
        assert.deepEqual(note.calls.splice(0), ["Resolver.user", "Resolver.inherited"]);
        assert.equal(declared.calls.splice(0).length, 1);
        assert.equal(prototype.constructor, Resolver);
        assert.ok(Object.getOwnPropertyNames(prototype).includes("user"));
        assert.equal(Reflect.getMetadata("query", prototype.user), "user");
        assert.deepEqual(Reflect.getOwnMetadata("args", prototype, "user"), ["id"]);
      });
      assert.equal(Object.getPrototypeOf(given), Resolver.prototype);
      given.user();
      assert.deepEqual([note.calls, declared.calls.splice(0).length], [[], 1]);
    }
  }
});

test("a library may still wrap a marked method, on the prototype that it finds or the class's", () => {
  class Jobs {
    run() {
      return "run";
    }
  }
  decorate(Jobs, "run", SetMetadata("traced", true));
  const note = noting();
  return withApp({ imports: [forRoot({ use: [note] })], providers: [Jobs] }, (app) => {
    for (const holder of [Object.getPrototypeOf(app.get(Jobs)), Jobs.prototype]) {
      const { run } = holder;
      holder.run = function () {
        return `(${run.call(this)})`;
      };
    }
    assert.deepEqual([app.get(Jobs).run(), note.calls], ["((run))", ["Jobs.run"]]);
  });
});

test("a request's instances share their advice, and each is the target of its own calls", () => {
  class Basket {
    #items = 0;
    add() {
      return ++this.#items;
    }
  }
  class WithArrow extends Basket {
    addOne = () => this.add();
  }
  const providers = [
    ...[Basket, WithArrow].map((Class) => injectable(Class, [], { scope: Scope.REQUEST })),
    { provide: "again", inject: [Basket], useFactory: (basket) => basket },
  ];
  const note = noting("add*");
  return withApp({ imports: [forRoot({ use: [note] })], providers }, async (app) => {
    const baskets = [await app.resolve(Basket), await app.resolve("again")];
    const targets = [];
    before(app.get(CallweaveBus), "Basket.add", ({ target }) => void targets.push(target));
    assert.deepEqual(baskets.map((basket) => basket.add()), [1, 1]);
    assert.deepEqual(targets.map((target) => baskets.indexOf(target)), [0, 1]);
    assert.equal(baskets[0].add, baskets[1].add);
    (await app.resolve(WithArrow)).addOne();
    assert.deepEqual(note.calls, ["Basket.add", "Basket.add", "WithArrow.addOne", "WithArrow.add"]);
  });
});

test("an object from moduleRef.create is advised, unless it is excluded", () => {
  class Report {
    print() {}
  }
  class Draft extends Report {}
  const note = noting("print", { required: false });
  return withApp({ imports: [forRoot({ use: [note], exclude: [Draft] })] }, async (app) => {
    for (const Class of [Report, Draft, Report]) (await app.get(ModuleRef).create(Class)).print();
    assert.deepEqual(note.calls, ["Report.print", "Report.print"]);
  });
});

for (const [name, Adapter] of Object.entries(adapters)) {
  test(`${name}: middleware is advised where a pointcut names it`, () => {
    class Session {
      use(_request, _response, next) {
        next();
      }
    }
    class Tenant extends Session {}
    class Home {
      show() {}
    }
    decorate(Home, "show", Get("home"));
    Controller()(Home);
    const site = moduleOf(
      { controllers: [Home] },
      class {
        configure(consumer) {
          consumer.apply(Session, injectable(Tenant, [REQUEST])).forRoutes(Home);
        }
      },
    );
    const [named, all] = [noting(["Session.use", "Tenant.use"], { required: true }), noting()];
    const imports = [site, forRoot({ use: [named, all] })];
    return withServer(Adapter, { imports }, async ({ send }) => {
      assert.equal((await send("/home")).status, 200);
      assert.deepEqual([named.calls, all.calls], [["Session.use", "Tenant.use"], ["Home.show"]]);
    });
  });
}

test("a method that a constructor binds and hands out is reported", async () => {
  class Jobs {
    constructor() {
      this.handlers = { purge: this.purge.bind(this) };
      this.kept = this.kept.bind(this);
    }
    onModuleInit() {
      this.handlers.later = this.later.bind(this);
    }
    purge() {}
    kept() {}
    later() {}
  }
  const metadata = (...use) => ({ imports: [forRoot({ use })], providers: [Jobs] });
  const problem = /the constructor of Jobs binds purge before it is advised/;
  await assert.rejects(start(metadata(noting())), problem);
  await withApp(metadata({ after() {} }), (_app, logged) => assert.match(logged.join(), problem));
  await assert.rejects(start(metadata(noting("purge", { required: true }))), problem);

  const note = noting(["kept", "later"], { required: true });
  await withApp(metadata(note), (app) => {
    for (const bound of [app.get(Jobs).kept, app.get(Jobs).handlers.later]) bound();
  });
  assert.deepEqual(note.calls, ["Jobs.kept", "Jobs.later"]);
});

test("@on with afterCommit waits for the commit, and shutdown waits for it", async () => {
  const steps = [];
  class Users {
    constructor(bus) {
      this.bus = bus;
    }
    async save(name) {
      this.bus.emit("saved", name);
      await sleep(2);
      if (!name) throw new Error("No name");
    }
    onSaved = afterCommit((name) => this.index(name));
    async index(name) {
      await sleep(2);
      steps.push(`index ${name}`);
    }
  }
  on("saved")(Users.prototype, "onSaved");
  const runner = (work) => work({}).then((result) => (steps.push("commit"), result));
  const imports = [forRoot({ use: [transactional(runner, { pointcut: "Users.*" })] })];
  await withApp({ imports, providers: [injectable(Users, [CallweaveBus])] }, async (app) => {
    await assert.rejects(app.get(Users).save(""), /No name/);
    await app.get(Users).save("ada");
  });
  assert.deepEqual(steps, ["commit", "index ada", "commit"]);
});
