// deno-lint-ignore-file no-unused-vars
import assert from "node:assert/strict";
import { test } from "node:test";
import { format } from "node:util";
import fc from "fast-check";
import { defer, firstValueFrom } from "rxjs";
import { advise, aspect, createBus, onCall } from "callweave";
import { auditCalls, auditListener, createAuditMemory } from "callweave/audit";
import { withContext } from "callweave/context";
import { logCalls } from "callweave/log";
import { snapshot } from "callweave/snapshot";
import { callHistory, callRecorder, history } from "callweave/trace";
import { currentFlow, maskWhileRunning } from "../../src/support/snapshot/flow.ts";
import { MaskedCall } from "../../src/support/snapshot/masked-call.ts";
import { settingsFor } from "../../src/support/snapshot/options.ts";
import { secretDetector } from "../../src/support/snapshot/secret-detector.ts";
import { loggers } from "../log/loggers.ts";
import { isCollected, runProgram, sleep } from "../support/runtime.ts";
import { tuning } from "./samples/mod.ts";

const secret = "s3cr3t-value";

/** `Users.login` runs `below` with the password, after an await. */
function setUp(below = ({ hasher }, password) => hasher.hash(password)) {
  const bus = createBus();
  const hasher = aspect({ hash: (text) => `${text}!` }, { bus, name: "Hasher" });
  const users = aspect({
    async login(user, password) {
      await sleep();
      return below({ bus, hasher }, password, user);
    },
    pay: (account) => hasher.hash(account.iban),
  }, { bus, name: "Users" });
  return { bus, hasher, users };
}

function log(bus, options) {
  const { logger, lines } = loggers.tslog();
  logCalls(bus, { logger, ...options });
  return lines;
}

function audit(bus, options, listen = auditCalls) {
  const store = createAuditMemory();
  listen(bus, { store, ...options });
  return async () => (await bus.drain(), (await store.query()).records);
}

const hashed = (all) => all.filter(({ method }) => method === "hash").map(({ args }) => args.text);

for (const pointcut of ["*", "Hasher.*"]) {
  test(`the log, the trail and a recorder each mask a caller's secret, on "${pointcut}"`, async () => {
    const [logged, audited, recorded] = [setUp(), setUp(), setUp()];
    const lines = log(logged.bus, { pointcut });
    const records = audit(audited.bus, { pointcut });
    const recorder = callRecorder({ pointcut });
    advise(recorded.bus, recorder);
    for (const { users } of [logged, audited, recorded]) {
      assert.equal(await users.login("ada", secret), `${secret}!`);
    }
    assert.deepEqual([hashed(lines), hashed(await records())], [["***"], ["***"]]);
    assert.match(recorder.toText(), /Hasher\.hash\(text: \*\*\*\) → "\*\*\*!"/);
    assert.doesNotMatch(JSON.stringify([lines, await records(), recorder.tree()]), /s3cr3t/);
  });
}

test("a history masks the secret of a caller that it leaves out", async () => {
  const { bus, users } = setUp(({ bus }, password) =>
    aspect({ parse: (text) => JSON.parse(text) }, { bus, name: "Parser" }).parse(password)
  );
  advise(bus, history({ pointcut: "parse" }));
  const calls = await users.login("ada", secret).catch(callHistory);
  assert.equal(String(calls).trim(), "at Parser.parse(text: ***)");
});

test("auditListener masks it in calls and in events", async () => {
  const { bus, users } = setUp(({ bus, hasher }, password) => {
    bus.emit("checked", { given: password });
    hasher.hash(password);
  });
  const records = audit(bus, {}, (bus, options) => bus.on("**", auditListener(options)));
  await users.login("ada", secret);
  assert.deepEqual(hashed(await records()), ["***"]);
  assert.deepEqual((await records()).find(({ type }) => type).payload, { given: "***" });
});

test("a caller with no line of its own, or a short one, still hides its secret", async () => {
  const failing = (bus) => aspect({ hash: (text) => assert.fail(text) }, { bus });
  for (const options of [{ levels: { return: "off" } }, { sampleRate: 0 }, { maxDepth: 0 }]) {
    const bus = createBus();
    const lines = log(bus, options);
    const forms = aspect({ send: (form) => failing(bus).hash(form.user.password) }, { bus });
    assert.throws(() => forms.send({ user: { password: secret } }));
    assert.deepEqual(hashed(lines), ["***"]);
    assert.doesNotMatch(JSON.stringify(lines), /s3cr3t/);
  }
});

test("a failure's line masks a secret that the method has deleted from its arguments", () => {
  const bus = createBus();
  const lines = log(bus, { levels: { return: "off" } });
  function send(form) {
    const { password } = form;
    delete form.password;
    throw new Error(`${password} is weak`);
  }
  assert.throws(() => aspect({ send }, { bus }).send({ password: secret }));
  assert.equal(lines[0].error.message, "*** is weak");
});

test("it stays masked in a timer, a generator and an Observable", async () => {
  const { bus, hasher } = setUp();
  const lines = log(bus);
  const jobs = aspect({
    later: (password, done) => void setTimeout(() => done(hasher.hash(password))),
    *rows(password) {
      yield hasher.hash(password);
    },
    async *pages(password) {
      await sleep();
      yield hasher.hash(password);
    },
    stream: (password) => defer(() => [hasher.hash(password)]),
  }, { bus });
  await new Promise((done) => jobs.later(secret, done));
  jobs.rows(secret).next();
  await jobs.pages(secret).next();
  await firstValueFrom(jobs.stream(secret));
  assert.deepEqual(hashed(lines), ["***", "***", "***", "***"]);
});

test("a password that toJSON leaves out is masked below too", () => {
  const { bus, hasher } = setUp();
  const lines = log(bus);
  const user = { name: "ada", password: secret, toJSON: () => ({ name: "ada" }) };
  aspect({ save: (user) => hasher.hash(user.password) }, { bus }).save(user);
  assert.deepEqual(hashed(lines), ["***"]);
});

test("who signs in stays readable below, and so does the context", () => {
  const { bus, hasher } = setUp();
  const lines = log(bus);
  const signIn = (credentials) => Object.values(credentials).map((each) => hasher.hash(each));
  withContext(
    { actor: secret },
    () => aspect({ signIn }, { bus }).signIn({ username: "ada", answer: secret }),
  );
  assert.deepEqual(hashed(lines), ["ada", "***"]);
  assert.equal(lines[0].context.actor, secret);
});

test("a short cookie does not mask ids and words below", () => {
  const { bus, hasher } = setUp();
  const lines = log(bus);
  const render = (request) => [1, "en", secret].map((each) => hasher.hash(each));
  aspect({ render }, { bus }).render({ cookies: { consent: "1", lang: "en", cart: secret } });
  assert.deepEqual(hashed(lines), [1, "en", "***"]);
});

test("in any interleaving, a request's secret is masked in its own calls only", async () => {
  await fc.assert(
    fc.asyncProperty(fc.scheduler(), fc.integer({ min: 2, max: 4 }), async (scheduler, count) => {
      const words = Array.from({ length: count }, (_, index) => `word-${index}`);
      const { bus, hasher } = setUp();
      const lines = log(bus, { pointcut: "hash" });
      const users = aspect({
        async login(index, password) {
          await scheduler.schedule(Promise.resolve());
          hasher.hash(`${index}: ${words}`);
        },
      }, { bus });
      await scheduler.waitFor(Promise.all(words.map((word, index) => users.login(index, word))));
      hasher.hash(`after: ${words}`);
      const expected = words.map((_, index) => `${index}: ${words.with(index, "***")}`);
      assert.deepEqual(hashed(lines).sort(), [...expected, `after: ${words}`]);
    }),
    { seed: 3, numRuns: 25 },
  );
});

test("one listener's redact does not take a value from another, but passwords are shared", async () => {
  const { bus, users } = setUp((_, password) => snapshot({ given: password }));
  const lines = log(bus, { redact: ["iban"] });
  assert.deepEqual(await users.login("ada", secret), { given: "***" });
  const records = audit(bus);
  users.pay({ iban: "DE02120300" });
  assert.deepEqual([hashed(lines), hashed(await records())], [["***"], ["DE02120300"]]);
});

test("a call with no secret gets no scope, and one with a known secret no new one", () => {
  const bus = createBus();
  log(bus);
  const it = aspect({
    find: (query) => currentFlow(),
    check: (password, again) => [currentFlow(), again && it.check(password)[0]],
  }, { bus });
  assert.equal(it.find({ name: "ada" }), undefined);
  const [outer, inner] = it.check(secret, true);
  assert.ok(outer && inner === outer);
});

test("the log, the trail and the traces read a call's arguments once", async () => {
  const { bus, hasher } = setUp();
  const { logger } = loggers.tslog();
  const changing = Object.assign(logger, { info: (fields) => delete fields.args.text.id });
  logCalls(bus, { logger: changing });
  const records = audit(bus);
  for (const each of [history(), callRecorder()]) advise(bus, each);
  let reads = 0;
  hasher.hash({ toJSON: () => ({ id: ++reads }) });
  assert.deepEqual([reads, hashed(await records())], [1, [{ id: 1 }]]);
});

test("the arguments of a call that has no line are not kept", async () => {
  const { bus, users } = setUp(() => {});
  log(bus, { pointcut: "hash" });
  async function login() {
    const user = { name: "ada" };
    await users.login(user, secret);
    return new WeakRef(user);
  }
  assert.ok(await isCollected(await login()));
});

test("the default onError masks the secrets of the call and of the error's own fields", async () => {
  const original = console.error;
  const printed = [];
  console.error = (...args) => printed.push(format(...args));
  try {
    const { bus, users } = setUp();
    log(bus);
    onCall(bus, "*", {
      async return({ args }) {
        await sleep();
        const cause = { config: { headers: { Authorization: "Bearer abc-def-1" } } };
        throw new Error(`Cannot send ${args.at(-1)} with abc-def-1`, { cause });
      },
    });
    await users.login("ada", secret);
    await bus.drain();
  } finally {
    console.error = original;
  }
  assert.equal(printed.length, 2);
  for (const text of printed) {
    assert.match(text, /^Error: Cannot send \*\*\* with \*\*\*\n +at /);
    assert.doesNotMatch(text, /s3cr3t|abc-def/);
  }
});

test("with no AsyncLocalStorage, a secret is masked everywhere while its call runs", async () => {
  const { own } = new MaskedCall({ args: [{ password: secret }] }, settingsFor()).secrets;
  const pending = maskWhileRunning([own], async () => (await sleep(), snapshot(secret)));
  assert.equal(snapshot(secret), "***");
  assert.deepEqual([await pending, snapshot(secret)], ["***", secret]);
  assert.throws(() => maskWhileRunning([own], assert.fail));
  assert.equal(snapshot(secret), secret);
});

test("the log does so on a host that has none to give", async () => {
  const { stdout } = await runProgram("tests/snapshot/old-node-program.ts");
  const texts = stdout.trim().split("\n").map((line) => JSON.parse(line).args.text);
  assert.deepEqual(texts, ["***", "hunter2"]);
});

test("the quick look misses no secret that could be shown further down", () => {
  const settings = settingsFor();
  const mayHoldSecret = secretDetector(settings);
  function check(call) {
    if (mayHoldSecret(call)) return;
    // What a snapshot masks in such a call is masked by its own shape, too.
    const { own } = new MaskedCall(call, settings).secrets;
    const text = JSON.stringify(call.args);
    const spans = [];
    own.findIn(text, spans);
    for (const span of spans) assert.equal(snapshot(text.slice(...span)), "***", text);
  }
  for (const build of Object.values(tuning)) check({ args: [build()] });

  const word = fc.constantFrom(
    ...["password", "name", "value", "code", "state", "kty", "d", "hash", "salt", "path", "to"],
    ...["AUTH", "hset", "--token", "Hunter2-long", "a://u:p4ssw0rd@h", "args", "sql", "params"],
    "update t set pin = $1",
  );
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      word,
      fc.integer(),
      fc.array(tie("value"), { maxLength: 4 }),
      fc.dictionary(word, tie("value"), { maxKeys: 4 }),
    ),
  }));
  const fn = fc.constantFrom(
    undefined,
    (key, data) => {},
    (first, ...tokens) => {},
    (code, state) => {},
  );
  const method = fc.constantFrom("find", "login", "setToken", "hset");
  const call = fc.record({ fn, method, args: fc.array(value, { maxLength: 3 }) });
  fc.assert(fc.property(call, check), { seed: 8, numRuns: 3000 });
  const plain = {
    args: [7, { name: "Ada", tags: ["new"], at: new Date(), url: "https://a.test/b" }],
  };
  assert.equal(mayHoldSecret(plain), false);
});
