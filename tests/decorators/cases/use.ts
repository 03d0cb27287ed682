import assert from "node:assert/strict";
import sinon from "sinon";
import { aspect, before, unwrap } from "callweave";
import { use } from "callweave/decorators";
import { explain, pointcut } from "callweave/pointcut";
import { snapshotCall } from "callweave/snapshot";

const noting = (log, name, rest = {}) => ({ name, before: () => void log.push(name), ...rest });

export default {
  "@use runs once however the method is reached"() {
    const log = [];
    class Users {
      #count = 0;
      @use(noting(log, "guard"))
      save() {
        return ++this.#count;
      }
      saveAll() {
        return this.save();
      }
    }
    const target = new Users();
    const forms = [
      new Users(),
      Object.freeze(new Users()),
      aspect(target),
      aspect(aspect(new Users())),
      aspect(new Users(), { inPlace: true }),
      unwrap(aspect(new Users(), { inPlace: true })),
    ];
    for (const users of forms) {
      assert.deepEqual([users.save(), users.saveAll()], [1, 2]);
      assert.equal(Users.prototype.save.call(unwrap(users)), 3);
      assert.equal(log.splice(0).length, 3);
    }
    aspect(Users.prototype, { inPlace: true });
    target.save();
    assert.equal(log.length, 1);
  },

  "the class is further out than the method, and the upper decorator than the lower"() {
    const log = [];
    @use(noting(log, "a"))
    @use(noting(log, "b"))
    class Users {
      @use(noting(log, "c"), noting(log, "d"))
      @use(noting(log, "e"), noting(log, "first", { order: -1 }))
      save() {}
    }
    new Users().save();
    assert.equal(log.splice(0).join(" "), "first a b c d e");
    const users = aspect(new Users());
    before(users, "save", () => void log.push("added"), { order: -0.5 });
    users.save();
    assert.equal(log.join(" "), "first added a b c d e");
    const names = explain(users).methods[0].advice.map(({ name }) => name);
    assert.deepEqual(names, ["first", "", "a", "b", "c", "d", "e"]);
  },

  "an aspect that is named twice runs once"() {
    const log = [];
    const guard = noting(log, "guard");
    @use(guard)
    class Users {
      @use(guard)
      save() {}
    }
    new Users().save();
    aspect(new Users(), { use: [guard] }).save();
    assert.equal(log.length, 2);
  },

  "each recursive call and each retry is advised as it should be"() {
    const log = [];
    const twice = { around: (_call, proceed) => (proceed(), proceed()) };
    class Tree {
      @use(noting(log, "walk"))
      walk(depth) {
        if (depth) this.walk(depth - 1);
      }
      @use(twice, noting(log, "try"))
      send() {}
    }
    const tree = aspect(new Tree());
    tree.walk(2);
    tree.send();
    assert.equal(log.join(" "), "walk walk walk try try");
  },

  "on a class it covers arrow functions, and keeps to the aspect's pointcut"() {
    const log = [];
    @use({ pointcut: "find*", before: ({ name, method }) => void log.push(`${name}.${method}`) })
    class Users {
      findOne = () => 1;
      findAll() {}
      save() {}
    }
    for (const users of [new Users(), aspect(new Users())]) {
      const { findOne } = users;
      assert.equal(findOne(), 1);
      findOne.call({});
      users.findAll();
      users.save();
      assert.deepEqual(log.splice(0), ["Users.findOne", "Users.findOne", "Users.findAll"]);
    }
  },

  "on a method, the aspect's pointcut may still depend on the call"() {
    const log = [];
    class Users {
      @use(noting(log, "byId", { pointcut: pointcut("args(number)") }))
      find(_key) {}
      other(_key) {}
    }
    for (const users of [new Users(), aspect(new Users())]) {
      for (const key of [1, "ada"]) [users.find(key), users.other(key)];
    }
    assert.deepEqual(log, ["byId", "byId"]);
    assert.match(String(explain(aspect(new Users()))), /byId +\["find", only if args\(number\)\]/);
  },

  "it works on static, detached, symbol and Object methods"() {
    const seen = [];
    const watch = { before: ({ name, method }) => void seen.push(`${name}.${String(method)}`) };
    class Money {
      @use(watch)
      static zero() {
        return new this();
      }
      @use(watch)
      toString() {
        return "0";
      }
      @use(watch)
      *[Symbol.iterator]() {
        yield 0;
      }
    }
    for (const money of [Money.zero(), aspect(aspect(Money).zero())]) {
      assert.deepEqual([`${money}`, ...money], ["0", 0]);
    }
    const calls = ["Money.toString", "Money.Symbol(Symbol.iterator)"];
    assert.deepEqual(seen.splice(0), ["Money.zero", "Money.zero", ...calls, ...calls]);
    assert.equal((0, Money.prototype.toString)(), "0");
    assert.equal(seen.length, 1);
  },

  async "a method keeps its name, length and parameter names, and an async one rejects"() {
    class Guard {
      #error = new Error("No");
      before({ fn, args }) {
        assert.deepEqual(snapshotCall({ fn, args }).args, { user: "ada", password: "***" });
        throw this.#error;
      }
    }
    class Users {
      @use(new Guard())
      async login(user, password) {
        return [user, password];
      }
    }
    const { name, length } = Users.prototype.login;
    assert.deepEqual([name, length], ["login", 2]);
    for (const users of [new Users(), aspect(new Users())]) {
      await assert.rejects(users.login("ada", "hunter2"), { message: "No" });
    }
  },

  "a spy that calls through repeats nothing, and a stub leaves nothing behind"() {
    const log = [];
    class Users {
      @use(noting(log, "guard"))
      save() {}
    }
    const target = new Users();
    const users = aspect(target);
    const spy = sinon.spy(users, "save");
    users.save();
    assert.deepEqual([spy.callCount, log.splice(0)], [1, ["guard"]]);
    spy.restore();
    const stub = sinon.stub(users, "save");
    users.save();
    stub.restore();
    log.length = 0;
    target.save();
    assert.deepEqual(log, ["guard"]);
  },

  "another library's wrapper may sit on either side"() {
    const log = [];
    function foreign(first, _second, descriptor) {
      const method = descriptor?.value ?? first;
      function value(...args) {
        log.push("foreign");
        return method.apply(this, args);
      }
      return descriptor ? { ...descriptor, value } : value;
    }
    class Users {
      @foreign
      @use(noting(log, "guard"))
      save() {}
      @use(noting(log, "a"))
      @foreign
      @use(noting(log, "b"))
      find() {}
    }
    for (const users of [new Users(), aspect(new Users())]) {
      users.save();
      users.find();
      assert.equal(log.splice(0).join(" "), "foreign guard a b foreign");
    }
  },
};
