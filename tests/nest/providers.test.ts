import assert from "node:assert/strict";
import { mock, test } from "node:test";
import { forwardRef, Inject, Scope, SetMetadata } from "@nestjs/common";
import {
  ContextIdFactory,
  DiscoveryModule,
  DiscoveryService,
  LazyModuleLoader,
  ModuleRef,
  Reflector,
} from "@nestjs/core";
import { Test } from "@nestjs/testing";
import { aspect, createBus, isAdvised, onCall } from "callweave";
import { advised, named, on, tag, use } from "callweave/decorators";
import { CallweaveBus, CallweaveModule } from "callweave/nest";
import { pointcut } from "callweave/pointcut";
import { isCollected, sleep } from "../support/runtime.ts";
import { decorate, injectable, moduleOf, noting, start, withApp } from "./setup.ts";

const forms = {
  forRoot: (options) => CallweaveModule.forRoot(options),
  // The aspects come after every provider has been made.
  forRootAsync: ({ use, ...early }) =>
    CallweaveModule.forRootAsync({ ...early, useFactory: () => sleep(2).then(() => ({ use })) }),
};

function heardOn(bus) {
  const heard = [];
  onCall(bus, "*", { start: ({ name, method }) => heard.push(`${name}.${method}`) });
  return heard;
}

for (const [form, callweave] of Object.entries(forms)) {
  test(`${form}: a class with no decorator keeps its identity and its #private fields`, () => {
    class Counter {
      #count = 0;
      add() {
        return ++this.#count;
      }
      addTwo = () => this.add() && this.add();
    }
    const note = noting();
    return withApp({ imports: [callweave({ use: [note] })], providers: [Counter] }, (app) => {
      assert.equal(app.get(Counter).addTwo(), 2);
      assert.deepEqual(note.calls, ["Counter.addTwo", "Counter.add", "Counter.add"]);
      assert.equal(Object.getPrototypeOf(app.get(Counter)), Counter.prototype);
      assert.ok(!isAdvised(Counter.prototype));
    });
  });

  test(`${form}: factories, values and aliases are advised once, for their consumers too`, () => {
    class Card {
      #paid = "paid";
      pay() {
        return this.#paid;
      }
    }
    class Shop {
      constructor(...parts) {
        this.parts = parts;
      }
    }
    const tokens = ["made", "given", "promised", "alias", "again"];
    const note = noting("pay");
    // The consumer comes first, and the module last.
    const providers = [
      injectable(Shop, tokens),
      { provide: "made", useFactory: async () => new Card() },
      { provide: "given", useValue: { pay: () => "paid" } },
      { provide: "promised", useValue: Promise.resolve({ pay: () => "paid" }) },
      { provide: "alias", useExisting: "made" },
      { provide: "again", inject: ["given"], useFactory: (given) => given },
    ];
    const imports = [moduleOf({ providers }), callweave({ use: [note] })];
    return withApp({ imports }, (app) => {
      const { parts } = app.get(Shop);
      assert.deepEqual(parts.map((part) => part.pay()), Array(5).fill("paid"));
      assert.deepEqual(
        note.calls,
        ["Card", "given", "promised", "Card", "given"].map((name) => `${name}.pay`),
      );
      tokens.forEach((token, index) => assert.equal(app.get(token), parts[index]));
    });
  });

  test(`${form}: a consumer of nothing but a value gets it advised`, () => {
    class ByConstructor {
      constructor(clock) {
        this.clock = clock;
      }
    }
    class ByProperty {}
    Inject("clock")(ByProperty.prototype, "clock");
    const note = noting("clock.now");
    const providers = [injectable(ByConstructor, ["clock"]), ByProperty, {
      provide: "clock",
      useValue: { now() {} },
    }];
    return withApp({ imports: [callweave({ use: [note] })], providers }, (app) => {
      app.get(ByConstructor).clock.now();
      app.get(ByProperty).clock.now();
      assert.equal(note.calls.length, 2);
    });
  });

  test(`${form}: a pointcut may name the class, the token or an alias`, () => {
    class Store {}
    class DiskStore {
      save() {}
    }
    const notes = ["DiskStore.save", "Store.save", "files.save", pointcut("bean(files)")]
      .map((each) => noting(each, { required: true }));
    const never = noting({ not: "Store.*" }, { required: false });
    const providers = [{ provide: Store, useClass: DiskStore }, {
      provide: Symbol("files"),
      useExisting: Store,
    }];
    return withApp({ imports: [callweave({ use: [...notes, never] })], providers }, (app) => {
      app.get(Store).save();
      for (const { calls } of notes) assert.deepEqual(calls, ["DiskStore.save"]);
      assert.deepEqual(never.calls, []);
    });
  });

  test(`${form}: an object that two tokens give answers to both`, () => {
    const useValue = { send() {} };
    const providers = [{ provide: "mail", useValue }, { provide: "post", useValue }];
    const note = noting("post.send", { required: true });
    return withApp({ imports: [callweave({ use: [note] })], providers }, (app) => {
      app.get("post").send();
      assert.deepEqual(note.calls, ["mail.send"]);
    });
  });

  test(`${form}: each request-scoped and transient instance is advised`, () => {
    class Basket {
      add() {}
    }
    class Ticket {
      punch() {}
    }
    class Till {
      constructor(part) {
        this.part = part;
      }
      ring() {}
    }
    class Gate extends Till {}
    const providers = [
      injectable(Basket, [], { scope: Scope.REQUEST }),
      injectable(Ticket, [], { scope: Scope.TRANSIENT }),
      injectable(Till, [Basket]),
      injectable(Gate, [Ticket]),
      { provide: "visit", scope: Scope.REQUEST, useFactory: () => ({ end() {} }) },
    ];
    const note = noting(["add", "punch", "ring", "e*"], { required: true });
    return withApp({ imports: [callweave({ use: [note] })], providers }, async (app) => {
      for (const id of [ContextIdFactory.create(), ContextIdFactory.create()]) {
        const till = await app.resolve(Till, id);
        till.ring();
        till.part.add();
        (await app.resolve("visit", id)).end();
        assert.deepEqual(note.calls.splice(0), ["Till.ring", "Basket.add", "visit.end"]);
      }
      app.get(Gate).part.punch();
      (await app.resolve(Ticket)).punch();
      assert.deepEqual(note.calls, ["Ticket.punch", "Ticket.punch"]);
    });
  });

  test(`${form}: both ends of a forwardRef circle are advised`, () => {
    class Hen {
      constructor(egg) {
        this.egg = egg;
      }
      lay() {
        return this.egg.hatch();
      }
    }
    class Egg {
      constructor(hen) {
        this.hen = hen;
      }
      hatch() {
        return this.hen;
      }
    }
    injectable(Hen, [forwardRef(() => Egg)]);
    injectable(Egg, [forwardRef(() => Hen)]);
    const note = noting();
    return withApp({ imports: [callweave({ use: [note] })], providers: [Hen, Egg] }, (app) => {
      assert.equal(app.get(Egg).hen.lay(), app.get(Hen));
      assert.deepEqual(note.calls, ["Hen.lay", "Egg.hatch"]);
    });
  });

  test(`${form}: a lazy module is advised as it loads`, () => {
    class Reports {
      constructor(printer) {
        this.printer = printer;
      }
      print() {
        this.printer.print();
      }
    }
    const printer = { provide: "printer", useValue: { print() {} } };
    const lazy = moduleOf({ providers: [injectable(Reports, ["printer"]), printer] });
    const note = noting("print", { required: false });
    return withApp({ imports: [callweave({ use: [note] })] }, async (app, logged) => {
      (await app.get(LazyModuleLoader).load(() => lazy)).get(Reports).print();
      assert.deepEqual(note.calls, ["Reports.print", "printer.print"]);
      assert.deepEqual(logged, []);
    });
  });

  test(`${form}: what the hooks of a global module call is advised, and hooks only by name`, async () => {
    class Seeds {
      onModuleInit() {
        this.plant();
      }
      onApplicationShutdown() {
        this.plant();
      }
      plant() {}
    }
    const [all, hook, bus] = [noting(), noting("onModuleInit"), createBus()];
    const heard = heardOn(bus);
    const first = { module: class First {}, global: true, providers: [Seeds] };
    await withApp({ imports: [first, callweave({ bus, use: [all, hook] })] }, () => {});
    assert.deepEqual(all.calls, ["Seeds.plant", "Seeds.plant"]);
    assert.deepEqual(heard, all.calls);
    assert.deepEqual(hook.calls, ["Seeds.onModuleInit"]);
  });

  test(`${form}: a frozen provider is advised through a proxy`, () => {
    class Rates {
      constructor() {
        Object.freeze(this);
      }
      find() {}
    }
    const note = noting();
    return withApp({ imports: [callweave({ use: [note] })], providers: [Rates] }, (app) => {
      app.get(Rates).find();
      assert.deepEqual(note.calls, ["Rates.find"]);
    });
  });

  test(`${form}: an injected function or model is no method of its consumer`, () => {
    function Model() {}
    Model.prototype.save = () => {};
    class Cats {
      constructor(send) {
        Object.assign(this, { send, Model });
      }
    }
    Inject("send")(Cats.prototype, "byProperty");
    const send = () => {};
    const note = noting("*", { required: false });
    const providers = [injectable(Cats, ["send"]), { provide: "send", useValue: send }];
    return withApp({ imports: [callweave({ use: [note] })], providers }, (app) => {
      assert.deepEqual({ ...app.get(Cats) }, { send, Model, byProperty: send });
      app.get(Cats).send();
      assert.deepEqual(note.calls, []);
    });
  });

  test(`${form}: other modules still discover their marks`, () => {
    class Jobs {
      plain() {}
      wrapped() {}
    }
    // As many libraries wrap a method.
    const wrapping = (_target, _key, { value }) => ({
      value: Object.setPrototypeOf(function () {}, value),
    });
    decorate(Jobs, "plain", SetMetadata("cron", "daily"));
    decorate(Jobs, "wrapped", wrapping, SetMetadata("cron", "hourly"));
    const providers = [injectable(Jobs), { provide: "more", useFactory: () => new Jobs() }];
    return withApp(
      { imports: [callweave({ use: [noting()] }), DiscoveryModule], providers },
      (app) => {
        const found = app.get(DiscoveryService).getProviders()
          .filter(({ instance }) => instance instanceof Jobs && isAdvised(instance))
          .flatMap(({ instance }) => [instance.plain, instance.wrapped])
          .map((method) => app.get(Reflector).get("cron", method));
        assert.deepEqual(found, ["daily", "hourly", "daily", "hourly"]);
      },
    );
  });

  test(`${form}: a class with our decorators runs each aspect once, and is heard once`, async () => {
    const bus = createBus();
    const heard = heardOn(bus);
    const decorators = [[], [advised()], [advised({ bus })], [advised(() => ({ bus }))]];
    for (const onClass of decorators) {
      const order = [];
      const [shared, app, declared] = ["shared", "app", "declared"]
        .map((label) => ({ before: () => void order.push(label) }));
      class Users {
        save() {}
      }
      decorate(Users, "save", tag("write"), use(declared, shared));
      const Decorated = Reflect.decorate([...onClass, named("shop.Users")], Users);
      const byTag = { ...app, pointcut: pointcut("@annotation(write)"), required: true };
      const imports = [callweave({ bus, use: [shared, byTag] })];
      await withApp({ imports, providers: [Decorated] }, (app) => app.get(Decorated).save());
      assert.deepEqual(order, ["shared", "app", "declared"]);
      assert.deepEqual(heard.splice(0), ["shop.Users.save"]);
    }
  });

  test(`${form}: a mock in a provider's place is advised under its name`, async () => {
    class Users {
      save() {}
    }
    const note = noting("Users.save", { required: true });
    const root = moduleOf({
      imports: [callweave({ use: [note] })],
      providers: [injectable(Users)],
    });
    const save = mock.fn();
    const overrides = [["useValue", { save }], ["useFactory", { factory: () => ({ save }) }], [
      "useClass",
      class Fake {
        save = save;
      },
    ]];
    for (const [kind, override] of overrides) {
      const app = await Test.createTestingModule({ imports: [root] })
        .overrideProvider(Users)[kind](override).compile();
      await app.init();
      app.get(Users).save();
      await app.close();
    }
    assert.deepEqual(note.calls, ["Users.save", "Users.save", "Fake.save"]);
    assert.equal(save.mock.callCount(), 3);
  });

  test(`${form}: two apps share classes and objects, but no advice`, async () => {
    class Users {
      save() {}
    }
    const shared = new Users();
    const providers = [injectable(Users), { provide: "shared", useValue: shared }];
    const [first, second] = [noting(), noting()];
    const apps = await Promise.all([
      start({ imports: [callweave({ use: [first] })], providers }),
      start({ imports: [callweave({ use: [second] })], providers }),
      start({ providers }),
    ]);
    assert.notEqual(apps[0].get(CallweaveBus), apps[1].get(CallweaveBus));
    for (const app of apps) for (const token of [Users, "shared"]) app.get(token).save();
    shared.save();
    await Promise.all(apps.map((app) => app.close()));
    assert.deepEqual([first.calls.length, second.calls.length], [2, 2]);
  });
}

test("forRoot: what a constructor or a factory calls on its dependencies is advised", () => {
  class Users {
    seed() {}
  }
  const providers = [
    { provide: "seeded", inject: [Users], useFactory: (users) => users.seed() },
    Users,
  ];
  const note = noting();
  return withApp(
    { imports: [CallweaveModule.forRoot({ use: [note] })], providers },
    () => assert.deepEqual(note.calls, ["Users.seed"]),
  );
});

test("a class's own aspects still run on its hooks", () => {
  class Seeds {
    onModuleInit() {}
  }
  const [declared, app] = [noting(), noting("*", { required: false })];
  const providers = [use(declared)(Seeds)];
  return withApp({ imports: [CallweaveModule.forRoot({ use: [app] })], providers }, () => {
    assert.deepEqual([declared.calls, app.calls], [["Seeds.onModuleInit"], []]);
  });
});

test("a value that is on the bus already is heard once", () => {
  const bus = createBus();
  const [heard, note] = [heardOn(bus), noting()];
  const providers = [{ provide: "x", useValue: aspect({ run() {} }, { bus, name: "Jobs" }) }];
  const imports = [CallweaveModule.forRoot({ bus, use: [note], include: ["x"] })];
  return withApp({ imports, providers }, (app) => {
    app.get("x").run();
    assert.deepEqual([heard, note.calls], [["Jobs.run"], ["Jobs.run"]]);
  });
});

test("a testing module can put its own bus in, as a value, a class or a factory", async () => {
  class Users {
    save() {}
  }
  on("signed up")(Users.prototype, "save");
  const overrides = [
    (by, bus) => by.useValue(bus),
    (by, bus) => by.useFactory({ factory: () => bus }),
    (by, bus) => by.useFactory({ factory: () => Promise.resolve(bus), inject: [ModuleRef] }),
    (by, bus) =>
      by.useClass(function Bus() {
        return bus;
      }),
  ];
  const builder = () =>
    Test.createTestingModule({
      imports: [CallweaveModule.forRoot()],
      providers: [Users, {
        provide: "value",
        useValue: new (injectable(class Value extends Users {}))(),
      }],
    }).overrideProvider(CallweaveBus);
  for (const override of overrides) {
    const bus = createBus();
    const heard = heardOn(bus);
    const app = await override(builder(), bus).compile();
    app.get(Users).save();
    app.get("value").save();
    assert.deepEqual(heard.splice(0), ["Users.save", "Value.save"]);
    bus.emit("signed up");
    await app.close();
    assert.deepEqual(heard.sort(), ["Users.save", "Value.save"]);
  }
  await assert.rejects(builder().useFactory({ factory: () => ({}) }).compile(), /createBus/);
});

test("a request's instances are freed", () => {
  class Basket {
    add() {}
  }
  const providers = [injectable(Basket, [], { scope: Scope.REQUEST })];
  return withApp({ imports: [forms.forRoot({ use: [noting()] })], providers }, async (app) => {
    async function visit() {
      const basket = await app.resolve(Basket);
      basket.add();
      return new WeakRef(basket);
    }
    const first = await visit();
    // Nest holds on to a part of the last one.
    await visit();
    assert.ok(await isCollected(first));
  });
});
