import assert from "node:assert/strict";
import { test } from "node:test";
import { forwardRef, Scope } from "@nestjs/common";
import { LazyModuleLoader, REQUEST } from "@nestjs/core";
import { createBus } from "callweave";
import { advised, on } from "callweave/decorators";
import { CallweaveBus, CallweaveModule } from "callweave/nest";
import { sleep } from "../support/runtime.ts";
import { decorate, injectable, moduleOf, noting, start, withApp } from "./setup.ts";

const { forRoot } = CallweaveModule;

function listening(heard) {
  class Mails {
    welcome(name) {
      heard.push(name);
    }
  }
  decorate(Mails, "welcome", on("joined"));
  return Mails;
}

test("@on methods listen from before any onModuleInit until the app has closed", async () => {
  const [heard, note, bus] = [[], noting(), createBus()];
  class Seeds {
    constructor(bus) {
      this.bus = bus;
    }
    onModuleInit = () => this.bus.emit("joined", "first");
    onApplicationShutdown = () => this.bus.emit("joined", "last");
  }
  const first = {
    module: class First {},
    global: true,
    providers: [injectable(Seeds, [CallweaveBus])],
  };
  const imports = [first, forRoot({ bus, use: [note] })];
  await withApp({ imports, providers: [listening(heard)] }, () => {});
  bus.emit("joined", "too late");
  assert.deepEqual(heard, ["first", "last"]);
  assert.deepEqual(note.calls, ["Mails.welcome", "Mails.welcome"]);
});

test("each kind of provider hears an event once", async () => {
  const [heard, bus] = [[], createBus()];
  const Mails = listening(heard);
  const Advised = advised({ bus })(listening(heard));
  const inCircle = (Class) => [
    { provide: "a", useClass: injectable(Class, [forwardRef(() => "b")]) },
    { provide: "b", useClass: injectable(class {}, [forwardRef(() => "a")]) },
  ];
  class Static {
    static welcome = (name) => heard.push(name);
  }
  on("joined")(Static, "welcome");
  const cases = {
    alias: [Mails, { provide: "alias", useExisting: Mails }],
    factory: [{ provide: "made", useFactory: () => new Mails() }],
    value: [{ provide: "given", useValue: new Mails() }],
    static: [Static],
    advised: [Advised],
    circle: inCircle(listening(heard)),
    "advised circle": inCircle(advised({ bus })(listening(heard))),
  };
  for (const [name, providers] of Object.entries(cases)) {
    await withApp({ imports: [forRoot({ bus })], providers }, () => bus.emit("joined", name));
  }
  assert.deepEqual(heard, Object.keys(cases));
});

test("an excluded provider listens, and so does one of a lazy module", () => {
  const heard = [];
  const Mails = listening(heard);
  return withApp({ imports: [forRoot({ exclude: [Mails] })], providers: [Mails] }, async (app) => {
    await app.get(LazyModuleLoader).load(() => moduleOf({ providers: [listening(heard)] }));
    app.get(CallweaveBus).emit("joined", "ada");
    assert.deepEqual(heard, ["ada", "ada"]);
  });
});

test("a listener that is no singleton is refused", async () => {
  const refusal = /Cannot subscribe Mails: it is transient or request-scoped/;
  const scoped = (scope) => injectable(listening([]), [], { scope });
  for (
    const Mails of [
      scoped(Scope.REQUEST),
      scoped(Scope.TRANSIENT),
      injectable(listening([]), [REQUEST]),
    ]
  ) {
    await assert.rejects(start({ imports: [forRoot()], providers: [Mails] }), refusal);
  }
  await withApp({ imports: [forRoot()] }, async (app) => {
    const load = (Mails) => app.get(LazyModuleLoader).load(() => moduleOf({ providers: [Mails] }));
    await assert.rejects(load(scoped(Scope.REQUEST)), refusal);
    const Mails = injectable(listening([]), [REQUEST]);
    await assert.rejects(load(Mails).then((module) => module.resolve(Mails)), refusal);
  });
});

test("shutdown waits for listeners before each round of hooks, and after the last", async () => {
  const [steps, bus] = [[], createBus()];
  bus.on("work", (name) => sleep(2).then(() => steps.push(`done ${name}`)));
  const hooks = ["onModuleDestroy", "beforeApplicationShutdown", "onApplicationShutdown"];
  const useValue = Object.fromEntries(hooks.map((hook) => [hook, () => {
    steps.push(hook);
    bus.emit("work", hook);
  }]));
  const metadata = { imports: [forRoot({ bus })], providers: [{ provide: "database", useValue }] };
  await withApp(metadata, () => bus.emit("work", "request"));
  assert.deepEqual(steps, ["done request", ...hooks.flatMap((hook) => [hook, `done ${hook}`])]);
});
