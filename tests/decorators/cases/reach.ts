// Decorated classes with required aspects, advice on a bus, deep proxies, constructors and getters.
import assert from "node:assert/strict";
import { advise, aspect, before, createBus, describeMethods, onCall } from "callweave";
import { advised, named, tag, use } from "callweave/decorators";
import { pointcut } from "callweave/pointcut";
import { snapshotCall } from "callweave/snapshot";

const noting = (log, name, rest = {}) => ({ name, before: () => void log.push(name), ...rest });
const onClass = [(aspect) => use(aspect), (aspect) => advised({ use: [aspect] })];
const fromInstance = (aspect) => advised(() => ({ use: [aspect] }));

function usersWith(decorator) {
  @decorator
  class Users {
    find = () => {};
    save() {}
    get size() {
      return () => 0;
    }
  }
  return Users;
}

export default {
  "a required aspect on a class is refused, each time, where it or a name in it selects nothing"() {
    for (const decorate of [...onClass, fromInstance]) {
      const log = [];
      const guarded = (pointcut) =>
        usersWith(decorate(noting(log, "guard", { pointcut, required: true })));
      for (const wrong of ["purge*", "Orders.save", "size", ["save", "fnid"]]) {
        const Users = guarded(wrong);
        assert.throws(() => new Users(), /on Users: .*the pointcut of guard selects nothing/);
        assert.throws(() => new Users(), /selects nothing/);
      }
      assert.throws(() => new (guarded(["save", "fnid"]))(), /"fnid" in the pointcut/);
      const users = new (guarded(["save", "find"]))();
      users.save();
      users.find();
      assert.deepEqual(log, ["guard", "guard"]);
    }
  },

  "an aspect that names its class runs on a subclass, whose name is another"() {
    const log = [];
    const guard = noting(log, "guard", { pointcut: "Users.save", required: true });
    class OnMethod {
      @use({ ...guard, pointcut: "OnMethod.save" })
      save() {}
    }
    for (const Base of [...onClass.map((decorate) => usersWith(decorate(guard))), OnMethod]) {
      class Admins extends Base {}
      new Base().save();
      new Admins().save();
      aspect(new Admins()).save();
      assert.deepEqual(log.splice(0), ["guard", "guard", "guard"]);
    }
  },

  "a required aspect behind a plain override is not refused"() {
    const log = [];
    class Store {
      @use(noting(log, "guard", { required: true }))
      save() {}
    }
    class Users extends Store {
      save() {
        super.save();
      }
    }
    aspect(new Users()).save();
    assert.deepEqual(log, ["guard"]);
  },

  "advice on a bus reaches each instance once, outside the class's own"() {
    const log = [];
    const bus = createBus();
    advise(bus, noting(log, "early", { pointcut: "Cart.add" }));
    @advised({ bus, use: [noting(log, "class")] })
    class Cart {
      handler = [this.add.bind(this)];
      @use(noting(log, "method"), noting(log, "first", { order: -1 }))
      add() {}
    }
    const cart = new Cart();
    const undo = advise(bus, noting(log, "late", { required: true }));
    const expected = ["first", "early", "late", "class", "method"];
    for (const call of [() => cart.add(), cart.handler[0], Cart.prototype.add]) {
      call();
      assert.deepEqual(log.splice(0), expected);
    }
    const [{ advice }] = describeMethods(cart);
    assert.deepEqual(advice.map(({ source }) => source.name), expected);
    assert.deepEqual(advice.map(({ from }) => from === "bus"), [false, true, true, false, false]);
    undo();
    cart.add();
    assert.deepEqual(log, ["first", "early", "class", "method"]);
  },

  "through a deep proxy, a decorated instance runs each piece of advice once"() {
    const log = [];
    const bus = createBus();
    advise(bus, noting(log, "bus"));
    advise(bus, noting(log, "path", { pointcut: "App.users.save" }));
    advise(bus, noting(log, "number", { pointcut: pointcut("args(number)") }));
    onCall(bus, "*", { start: () => log.push("onCall") });
    bus.on("call:start", () => log.push("on"));
    for (
      const decorator of [use(noting(log, "class")), advised({ bus, use: [noting(log, "class")] })]
    ) {
      @decorator
      class Users {
        @use(noting(log, "method", { pointcut: "Users.*" }))
        save(_id) {}
      }
      const options = { name: "App", bus, deep: true, use: [noting(log, "app")] };
      aspect({ users: new Users() }, options).users.save(7);
      const expected = ["app", "bus", "class", "method", "number", "on", "onCall", "path"];
      assert.deepEqual(log.splice(0).sort(), expected);
    }
  },

  "the aspects of a deep proxy's own class stay with its own methods"() {
    const log = [];
    const shared = noting(log, "shared");
    @use(noting(log, "class"), shared)
    class Node {
      store = { save() {} };
      constructor(next) {
        this.next = next;
      }
      @use(noting(log, "method"))
      save() {}
    }
    const node = aspect(new Node(new Node()), { deep: true, use: [shared] });
    node.next.save();
    assert.deepEqual(log.splice(0), ["shared", "class", "method"]);
    node.store.save();
    assert.deepEqual(log, ["shared"]);
  },

  "a deep proxy sees the tags of a nested instance"() {
    const log = [];
    for (const decorator of [named("shop.Users"), advised()]) {
      @decorator
      @tag("service")
      class Users {
        @tag("admin")
        remove() {}
        find() {}
      }
      const guard = noting(log, "guard", {
        pointcut: pointcut("@within(service) && @annotation(admin)"),
      });
      const { users } = aspect({ users: new Users() }, { deep: true, use: [guard] });
      users.remove();
      users.find();
      assert.deepEqual(log.splice(0), ["guard"]);
    }
  },

  "an aspect that names the constructor advises new, once, for subclasses too"() {
    for (const decorate of onClass) {
      const log = [];
      @decorate({
        pointcut: "constructor",
        before(call) {
          log.push([call.name, call.method, snapshotCall(call).args]);
          if (!call.args[0]) throw new RangeError("Nobody");
          call.args[0] = call.args[0].trim();
        },
        afterReturning: (_call, account) => void log.push(account.owner()),
      })
      class Account {
        #user;
        constructor(user, password) {
          this.#user = password && user;
        }
        owner() {
          return this.#user;
        }
      }
      class Plain extends Account {}
      @advised()
      class Decorated extends Account {}

      for (const Kind of [Account, Plain, Decorated]) {
        assert.equal(Object.getPrototypeOf(new Kind(" ada", "hunter2")), Kind.prototype);
        const args = { user: " ada", password: "***" };
        assert.deepEqual(log.splice(0), [[Kind.name, "constructor", args], "ada"]);
        assert.throws(() => new Kind(), RangeError);
        log.length = 0;
      }
    }
  },

  "a bus can advise the constructor of its classes, and wildcards leave that alone"() {
    const log = [];
    const bus = createBus();
    const Users = usersWith(advised({ bus, use: [noting(log, "class")] }));
    advise(bus, noting(log, "all"));
    bus.on("call:start", () => log.push("heard"));
    new Users();
    before(bus, "Users.constructor", () => void log.push("new"));
    new Users();
    assert.deepEqual(log, ["new"]);
  },

  "options that come from the instance are too late for the constructor"() {
    const Users = usersWith(
      fromInstance(noting([], "guard", { pointcut: ["save", "constructor"] })),
    );
    assert.throws(() => new Users(), /runs after the constructor\. Advise new with @use/);
  },

  "aspect() advises the constructor of a decorated class"() {
    for (const decorate of onClass) {
      const log = [];
      const Users = usersWith(
        decorate(noting(log, "class", { pointcut: ["constructor", "find"] })),
      );
      const Advised = aspect(Users);
      before(Advised, "constructor", () => void log.push("outer"));
      class Admins extends Advised {}
      for (const Kind of [Advised, Admins]) {
        const users = new Kind();
        users.find();
        assert.ok(users instanceof Users && users instanceof Kind);
        assert.deepEqual(log.splice(0), ["outer", "class", "class"]);
      }
    }
  },

  "a class's aspects neither run nor replace its getters"() {
    for (const decorate of [...onClass, fromInstance]) {
      const log = [];
      const callback = () => {};
      @decorate(noting(log, "guard"))
      class Cart {
        #count = 0;
        get count() {
          log.push("read");
          return this.#count;
        }
        set count(count) {
          this.#count = count;
        }
        get callback() {
          return callback;
        }
        add() {}
      }
      const cart = new Cart();
      cart.count = 2;
      assert.deepEqual(log, []);
      assert.deepEqual([cart.count, cart.callback], [2, callback]);
      assert.deepEqual(Reflect.ownKeys(cart).filter((key) => key !== "add"), []);
      // A proxy advises whatever function is read from it.
      aspect(Object.create(Cart.prototype)).callback();
      assert.deepEqual(log, ["read", "guard"]);
    }
  },
};
