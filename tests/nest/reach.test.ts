import assert from "node:assert/strict";
import { test } from "node:test";
import { ConsoleLogger, Scope } from "@nestjs/common";
import { APP_GUARD, DiscoveryModule, DiscoveryService, Reflector } from "@nestjs/core";
import { before, createBus, isAdvised } from "callweave";
import { CallweaveBus, CallweaveModule } from "callweave/nest";
import { pointcut } from "callweave/pointcut";
import pg from "pg";
import { sleep } from "../support/runtime.ts";
import { injectable, moduleOf, noting, start, withApp } from "./setup.ts";

const { forRoot, forRootAsync } = CallweaveModule;

class UserService {
  get() {}
}
class ConfigService {
  get() {}
}
class Client {
  get() {}
}
class Guard {
  canActivate() {}
}
class AppLogger extends ConsoleLogger {}
// Prisma's constructor gives a proxy, which shows its methods in no prototype.
class PrismaService {
  constructor() {
    return new Proxy(this, { has: (target, key) => key === "$transaction" || key in target });
  }
}

const providers = [
  injectable(UserService),
  injectable(ConfigService),
  { provide: "client", useFactory: () => new Client() },
];

/** The providers on which `get` is advised under these options. */
function reached(pointcut, options = {}) {
  const note = noting(pointcut);
  return withApp({ imports: [forRoot({ use: [note], ...options })], providers }, (app) => {
    for (const token of [UserService, ConfigService, "client"]) app.get(token).get();
    return note.calls.map((call) => call.split(".")[0]).join(" ");
  });
}

test("a catch-all reaches the app's own, a method name others too, and an owner anything", async () => {
  for (
    const each of [
      undefined,
      "*",
      "*.*",
      /./,
      () => true,
      { not: "save" },
      pointcut("args(..)"),
    ]
  ) {
    assert.equal(await reached(each), "UserService");
  }
  for (const each of ["get", "g*", /^get/, pointcut("execution(* get(..))")]) {
    assert.equal(await reached(each), "UserService Client");
  }
  assert.equal(await reached("*Service.*"), "UserService ConfigService");
  assert.equal(await reached(["*", "ConfigService.get"]), "UserService ConfigService");
  assert.equal(await reached(({ target }) => target instanceof ConfigService), "ConfigService");
});

test("include and exclude take tokens and modules", async () => {
  assert.equal(await reached("*", { include: ["client"] }), "UserService Client");
  assert.equal(await reached("*Service.*", { exclude: [ConfigService] }), "UserService");
  const library = moduleOf({ providers });
  await withApp({ imports: [library, forRoot({ exclude: [library] })] }, (app) => {
    assert.ok(!isAdvised(app.get(UserService)));
  });
});

test("Nest's own parts, enhancers, loggers and pools are left as they are", () => {
  const pool = new pg.Pool();
  const parts = [AppLogger, PrismaService, { provide: APP_GUARD, useClass: Guard }, Guard, {
    provide: APP_GUARD,
    useExisting: Guard,
  }, {
    provide: "pool",
    useValue: pool,
  }];
  const imports = [
    DiscoveryModule,
    forRoot({ use: [noting(), noting("query", { required: false })] }),
  ];
  return withApp({ imports, providers: [...providers, ...parts] }, (app) => {
    const advised = app.get(DiscoveryService).getProviders().filter((each) =>
      isAdvised(each.instance)
    );
    assert.deepEqual(advised.map(({ name }) => name), ["UserService"]);
    assert.equal(app.get("pool"), pool);
    assert.ok(!isAdvised(app.get(Reflector)));
  });
});

test("the bus has the app's own providers, and not those that a pointcut has picked", () =>
  withApp({ imports: [forRoot({ use: [noting("*Service.get")] })], providers }, (app) => {
    const calls = [];
    before(app.get(CallweaveBus), "*", ({ name }) => calls.push(name));
    for (const token of [UserService, ConfigService, "client"]) app.get(token).get();
    assert.deepEqual(calls, ["UserService"]);
  }));

test("a provider that throws at every touch, or holds no object, does no harm", () => {
  const strict = new Proxy({}, {
    get(_target, key) {
      // Nest itself reads these.
      if (/^(?:then|constructor|on|before)/.test(String(key))) return;
      throw new Error("No request is in progress");
    },
  });
  const values = [strict, Object.create(null), null, 7, [1], class {}];
  const given = values.map((useValue, index) => ({ provide: `value ${index}`, useValue }));
  return withApp(
    { imports: [forRoot({ use: [noting()] })], providers: [...providers, ...given] },
    (app) => {
      for (const { provide, useValue } of given) assert.ok(app.get(provide) === useValue);
    },
  );
});

test("a client that makes up its methods is reported, and advised once it is included", async () => {
  const isNests = (key) => /^(?:then|constructor|on|before)/.test(String(key));
  const useValue = new Proxy({}, { get: (_target, key) => isNests(key) ? undefined : () => key });
  const note = noting("rpc.send", { required: true });
  const metadata = (include) => ({
    imports: [forRoot({ use: [note], include })],
    providers: [{ provide: "rpc", useValue }],
  });
  await assert.rejects(start(metadata([])), /no method of a provider matches "rpc.send"/);
  await withApp(metadata(["rpc"]), (app) => assert.equal(app.get("rpc").send(), "send"));
  assert.deepEqual(note.calls, ["rpc.send"]);
});

test("a pointcut that selects nothing stops the app, before any hook", async () => {
  const startWith = (aspect) => start({ imports: [forRoot({ use: [aspect] })], providers });
  await assert.rejects(
    startWith(noting(["get", "UserService.gte"], { name: "guard" })),
    /Cannot run the aspect guard: no method of a provider matches "UserService.gte"/,
  );
  await assert.rejects(
    startWith(noting(/^purge/)),
    /Cannot run an aspect: no method of a provider matches its pointcut.*say required: false/,
  );
  const use = [noting("purge*", { required: false }), noting()];
  await withApp(
    { imports: [forRoot({ use })] },
    (_app, logged) =>
      assert.deepEqual(logged, ['Cannot run an aspect: no method of a provider matches "*"']),
  );

  const hooked = { provide: "hooked", useValue: { onModuleInit: assert.fail } };
  const first = { module: class First {}, global: true, providers: [hooked] };
  await assert.rejects(
    start({
      imports: [first, forRoot({ use: [noting("purge*", { required: true })] })],
      providers,
    }),
    /Cannot run an aspect, which is required: no method of a provider matches "purge\*"/,
  );
});

test("a mock that lacks the selected method does not stop the app", async () => {
  class Mailer {
    send() {}
  }
  for (const mock of [{ useValue: {} }, { useClass: class Mock {} }, { useFactory: () => ({}) }]) {
    const metadata = (pointcut) => ({
      imports: [forRoot({ use: [noting(pointcut)] })],
      providers: [{ provide: Mailer, ...mock }],
    });
    await withApp(metadata("Mailer.send"), (_app, logged) => assert.deepEqual(logged, []));
    await assert.rejects(start(metadata("Mailer.sned")), /matches "Mailer.sned"/);
  }
});

test("the bus's token is refused as a provider of its own", () =>
  assert.rejects(start({ providers: [CallweaveBus] }), /Import CallweaveModule\.forRoot\(\)/));

test("forRootAsync: its dependencies may inject the bus, and are advised themselves", () => {
  class Rules {
    constructor(bus) {
      this.bus = bus;
    }
    load() {}
  }
  const note = noting("*", { required: true });
  const rules = moduleOf({ providers: [injectable(Rules, [CallweaveBus])], exports: [Rules] });
  const callweave = forRootAsync({
    imports: [rules],
    inject: [CallweaveBus, Rules],
    async useFactory(bus, rules) {
      assert.equal(rules.bus, bus);
      await sleep();
      rules.load();
      return { use: [note] };
    },
  });
  return withApp({ imports: [callweave] }, (app, logged) => {
    app.get(Rules).load();
    assert.deepEqual([note.calls, logged], [["Rules.load"], []]);
  });
});

test("forRootAsync: a call that came before its advice is reported", async () => {
  for (const scope of [Scope.DEFAULT, Scope.TRANSIENT]) {
    class Users {
      seed() {}
    }
    const metadata = (aspect) => ({
      imports: [
        forRootAsync({
          useFactory: () => sleep(2).then(() => ({ use: [{ pointcut: "seed", ...aspect }] })),
        }),
      ],
      providers: [injectable(Users, [], { scope }), {
        provide: "seeded",
        inject: [Users],
        useFactory: (users) => users.seed(),
      }],
    });
    const problem = /Users.seed was called before useFactory returned/;
    await withApp(metadata({ after() {} }), (_app, logged) => assert.match(logged.join(), problem));
    for (const aspect of [{ before() {} }, { around() {} }, { after() {}, required: true }]) {
      await assert.rejects(start(metadata(aspect)), problem);
    }
  }
});

test("forRootAsync: an outside object is patched for the life of the app, or refused", async () => {
  const note = noting("clock.now");
  const metadata = (useValue, options) => ({
    imports: [forRootAsync({ ...options, useFactory: () => ({ use: [note] }) })],
    providers: [{ provide: "clock", useValue }],
  });
  const now = () => {};
  const clock = { now };
  const refusal = /Cannot advise clock: .* List it in the option include/;
  await withApp(metadata(clock), async (app) => {
    app.get("clock").now();
    await assert.rejects(start(metadata(clock)), refusal);
  });
  assert.equal(clock.now, now);

  Object.freeze(clock);
  await assert.rejects(start(metadata(clock)), refusal);
  await withApp(metadata(clock, { include: ["clock"] }), (app) => app.get("clock").now());
  assert.deepEqual(note.calls, ["clock.now", "clock.now"]);
});

test("wrong options are refused, with what to do", async () => {
  assert.throws(() => forRoot({ uses: [] }), /options may hold bus, include, exclude, use, http/);
  assert.throws(() => forRoot({ use: [() => {}] }), /use must hold aspects/);
  assert.throws(() => forRoot({ bus: undefined }), /the bus must come from createBus/);
  assert.throws(() => forRoot({ exclude: [undefined] }), /exclude must hold tokens or module/);
  assert.throws(() => forRoot({ http: { problemDetails: true } }), /use an exception filter/);
  assert.throws(() => forRootAsync({}), /useFactory must be a function/);
  assert.throws(() => forRootAsync({ use: [], useFactory() {} }), /Return it from useFactory/);
  const returning = (result) => start({ imports: [forRootAsync({ useFactory: () => result })] });
  await assert.rejects(returning({ bus: createBus() }), /Put it beside useFactory/);
  await assert.rejects(returning(undefined), /the result of useFactory must be an object/);
  await assert.rejects(start({ imports: [forRoot(), forRoot()] }), /twice in one app/);
});
