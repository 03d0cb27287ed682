// What must hold when `one` and `other` are separate copies of the package, each with all its exports.
import assert from "node:assert/strict";
import { test } from "node:test";
import { sleep } from "../support/runtime.ts";

const entries = ["aspects", "audit", "context", "decorators", "http", "log", "mail"]
  .concat("pointcut", "snapshot", "testing", "trace");

/** `load` gets "" for the core, and otherwise the name of an entry point. */
export async function loadCopy(load) {
  const copy = {};
  for (const entry of ["", ...entries]) Object.assign(copy, await load(entry));
  return copy;
}

class Users {
  async register(email, _password) {
    return email;
  }
  async fail(message) {
    throw new Error(message);
  }
}

function deny() {
  throw new Error("Denied");
}

/** A logger in pino's shape, and all that it was given as one text. */
function memoryLog() {
  const lines = [];
  const write = (fields, message) => lines.push({ ...fields, message });
  const levels = ["trace", "debug", "info", "warn", "error", "fatal"];
  const logger = Object.fromEntries(levels.map((level) => [level, write]));
  return { logger, lines, text: () => JSON.stringify(lines) };
}

/** A runner on a list of rows, which keeps what a transaction added only if it commits. */
function memoryDatabase() {
  const database = { rows: [], begun: 0, runner };
  async function runner(work) {
    database.begun++;
    const added = [];
    const result = await work(added);
    database.rows.push(...added);
    return result;
  }
  return database;
}

/** Applies a legacy decorator, which needs no compiler. */
function decorate(Class, key, decorator) {
  const descriptor = Object.getOwnPropertyDescriptor(Class.prototype, key);
  const decorated = decorator(Class.prototype, key, descriptor) ?? descriptor;
  Object.defineProperty(Class.prototype, key, decorated);
}

const cases = {
  "they are two copies"(one, other) {
    assert.notEqual(one.aspect, other.aspect);
    assert.notEqual(one.VetoError, other.VetoError);
  },

  async "both observe and explain one bus"(one, other) {
    const bus = one.createBus();
    bus.on("asked", function answer(name) {
      return sleep(2).then(() => bus.emit("answered", name));
    }, { order: 1 });
    const both = [one, other].map((copy, index) =>
      copy.observe(bus, () => bus.emit("asked", index))
    );
    const answers = (await Promise.all(both)).map((seen) => seen.events("answered"));
    assert.deepEqual(answers.flat().map(({ payload }) => payload), [0, 1]);
    assert.deepEqual(other.explain(bus).events, [{ topic: "asked", name: "answer", order: 1 }]);
  },

  async "a bus takes the other's objects, advice and listeners"(one, other) {
    const bus = one.createBus();
    const users = other.aspect(new Users(), { bus });
    const heard = [];
    other.onCall(bus, "register", { return: ({ result }) => heard.push(result) });
    bus.on("call:start", ({ method }) => heard.push(method));
    await users.register("user@example.com");
    assert.deepEqual(heard, ["register", "user@example.com"]);

    const undo = one.before(bus, "Users.register", deny, { required: true });
    await assert.rejects(users.register("user@example.com"), /Denied/);
    undo();
    assert.equal(await users.register("user@example.com"), "user@example.com");
  },

  async "an advised object is known, advised and unwrapped"(one, other) {
    for (const inPlace of [false, true]) {
      const target = new Users();
      const users = one.aspect(target, { inPlace });
      assert.ok(other.isAdvised(users));
      other.before(users, "register", deny);
      await assert.rejects(users.register("user@example.com"), /Denied/);
      assert.throws(() => other.aspect(users, { inPlace: true }), /advised already/);
      assert.equal(other.unwrap(users), target);
      assert.equal(await target.register("user@example.com"), "user@example.com");
    }
  },

  "functions, constructors and nested clients take the other's advice"(one, other) {
    const Cart = one.aspect(class Cart {});
    const send = one.aspect(function send() {});
    const client = one.aspect({ users: { del() {} } }, { deep: true });
    const undo = other.around(Cart, "constructor", (_call, proceed) => proceed());
    assert.ok(new Cart() instanceof Cart);
    undo();
    other.before(Cart, "constructor", deny);
    other.before(send, "*", deny);
    other.before(client, "users.del", deny);
    for (const call of [() => new Cart(), send, client.users.del]) assert.throws(call, /Denied/);
  },

  "calls have ids of their own, and a listener does not hear itself"(one, other) {
    const bus = one.createBus();
    const first = one.aspect({ run() {} }, { bus });
    const second = other.aspect({ run() {} }, { bus });
    const ids = [];
    one.onCall(bus, "*", {
      start({ id }) {
        ids.push(id);
        second.run();
      },
    });
    first.run();
    second.run();
    assert.deepEqual(ids, [ids[0], ids[0] + 2]);
  },

  async "the context nests, and an actor is set, across them"(one, other) {
    await one.withContext({ requestId: "r1", tenant: "a" }, async () => {
      await other.withContext({ job: 7 }, async () => {
        await sleep();
        other.setActor("user-1");
        const expected = { requestId: "r1", tenant: "a", job: 7, actor: "user-1" };
        assert.deepEqual(one.currentContext(), expected);
      });
      assert.equal(other.currentContext().actor, "user-1");
    });
    assert.deepEqual(other.currentContext(), {});
  },

  async "a transaction is joined, and its end is waited for"(one, other) {
    const database = memoryDatabase();
    const { runner } = database;
    const bus = one.createBus();
    const heard = [];
    bus.on("added", other.afterCommit((name) => heard.push(`committed ${name}`)));
    bus.on("added", other.afterRollback((name) => heard.push(`rolled back ${name}`)));
    const rows = other.aspect({
      async add(name) {
        other.currentTransaction(runner).push(name);
        bus.emit("added", name);
      },
    }, { use: [other.transactional(runner)] });
    const service = one.aspect({
      async add(name) {
        await rows.add(name);
        assert.equal(other.outsideTransaction(() => one.currentTransaction(runner)), undefined);
        if (name === "bad") throw new Error("Bad name");
      },
    }, { use: [one.transactional(runner)] });

    await assert.rejects(service.add("bad"), /Bad name/);
    await service.add("good");
    await bus.drain();
    assert.deepEqual(heard, ["rolled back bad", "committed good"]);
    assert.deepEqual([database.rows, database.begun], [["good"], 2]);
  },

  async "the signal of a policy reaches the other"(one, other) {
    const { signal } = new AbortController();
    const policy = { execute: (work) => work({ signal }) };
    const use = [one.withPolicy(policy)];
    const service = other.aspect({ run: async () => other.currentSignal() }, { use });
    assert.equal(await service.run(), signal);
  },

  "instanceof knows the other's errors, and no more"(one, other) {
    const argumentsOf = {
      BoundaryError: [{ name: "Users", method: "register", args: {} }, "No"],
      HttpError: [{ status: 404, message: "No" }],
      MailError: ["No"],
      ValidationError: [[]],
      VetoError: ["No"],
    };
    for (const [name, args] of Object.entries(argumentsOf)) {
      class Mine extends one[name] {}
      class Yours extends other[name] {}
      for (const error of [new one[name](...args), new Mine(...args)]) {
        const kinds = Object.keys(argumentsOf).filter((kind) => error instanceof other[kind]);
        assert.deepEqual(kinds, [name]);
        assert.ok(!(error instanceof Yours));
      }
      assert.ok(new Yours(...args) instanceof Yours);
      for (const value of [null, undefined, name, {}, Object.assign(new Error(), { name })]) {
        assert.ok(!(value instanceof other[name]));
      }
    }
  },

  async "the other's errors are answered with their status"(one, other) {
    const { Gone } = one.defineErrors({ Gone: { code: 1, status: 410, message: "Gone" } });
    const errors = [new one.ValidationError([]), new one.VetoError("No"), new Gone()];
    const http = other.createHttp({ logger: memoryLog().logger });
    const statuses = [];
    for (const error of errors) statuses.push((await http.errorResponse(error)).status);
    assert.deepEqual(statuses, [400, 403, 410]);
  },

  async "parameters that one has named are masked by the other"(one, other) {
    const { logger, text } = memoryLog();
    const bus = one.createBus();
    const login = one.nameParameters(function login(_a, _b) {}, ["user", "password"]);
    other.logCalls(bus, { logger });
    one.withContext({ actor: "user-1" }, () => one.aspect(login, { bus })("admin", "hunter2"));
    await bus.drain();
    assert.match(text(), /"user":"admin","password":"\*\*\*"/);
    assert.match(text(), /user-1/);
    assert.doesNotMatch(text(), /hunter2/);
  },

  async "one history runs through both, and keeps the secrets of callers"(one, other) {
    const { logger, lines, text } = memoryLog();
    const bus = one.createBus();
    other.logCalls(bus, { logger });
    const users = other.aspect(new Users(), { bus, use: [other.history()] });
    const front = one.aspect({ login: (password) => users.fail(`No ${password}`) }, {
      name: "Front",
      use: [one.history()],
    });
    const error = await other.withFrame("sign-in", () => front.login("hunter2")).catch((e) => e);
    for (const copy of [one, other]) {
      assert.match(String(copy.callHistory(error)), /Users\.fail[^]*Front\.login[^]*sign-in/);
    }
    assert.equal(lines.length, 1);
    assert.doesNotMatch(text(), /hunter2/);
  },

  "cflow sees the calls that the other tracks"(one, other) {
    const bus = one.createBus();
    one.advise(bus, one.history());
    const stock = other.aspect({ take() {} }, { bus, name: "Stock" });
    const cart = one.aspect({ add: () => stock.take() }, { bus, name: "Cart" });
    other.before(stock, other.pointcut("cflowbelow(execution(* Cart.add(..)))"), deny);
    stock.take();
    assert.throws(cart.add, /Denied/);
  },

  "decorators of both add up on one class, and run once"(one, other) {
    const ran = [];
    class Orders {
      place() {}
      heard(id) {
        ran.push(id);
      }
    }
    decorate(Orders, "place", one.use({ before: () => void ran.push("inner") }));
    decorate(Orders, "place", other.use({ before: () => void ran.push("outer") }));
    decorate(Orders, "place", one.tag("write"));
    decorate(Orders, "heard", one.on("placed"));
    const bus = one.createBus();
    const orders = other.aspect(new Orders(), { bus });
    other.after(bus, other.pointcut("@annotation(write)"), () => bus.emit("placed", "o1"));
    one.subscribe(orders, bus);
    other.subscribe(orders, bus);
    orders.place();
    assert.deepEqual(ran, ["outer", "inner", "o1"]);
  },

  async "a store takes the other's records, with the actor"(one, other) {
    const bus = one.createBus();
    const store = one.createAuditMemory();
    other.auditCalls(bus, { store });
    const users = one.aspect(new Users(), { bus });
    await one.withContext({ actor: "user-1" }, () => users.register("user@example.com"));
    await bus.drain();
    const { records } = await store.query();
    assert.deepEqual(records.map(({ actor, method }) => [actor, method]), [["user-1", "register"]]);
  },

  "the other's HTML is markup, and a lookalike is text"(one, other) {
    const lookalike = { toString: () => "<b>" };
    const mail = other.html`<p>${one.html`<i>${"<"}</i>`}${lookalike}</p>`;
    assert.equal(String(mail), "<p><i>&lt;</i>&lt;b&gt;</p>");
  },
};

/** Runs every case both ways round. `copies` gives the two, and is asked once. */
export function testCopies(label, copies) {
  let loading;
  for (const [name, run] of Object.entries(cases)) {
    test(`${label}: ${name}`, async () => {
      const [first, second] = await (loading ??= copies());
      await run(first, second);
      await run(second, first);
    });
  }
}
