// Ways to reach a method that might go round its guard, or run it twice.
import assert from "node:assert/strict";
import fc from "fast-check";
import sinon from "sinon";
import { aspect, before, createBus, isAdvised, onCall } from "callweave";
import { advised, named, use } from "callweave/decorators";

const noting = (log, name, rest = {}) => ({ name, before: () => void log.push(name), ...rest });
const nothing = () => {};

function foreign(first, _second, descriptor) {
  const method = descriptor?.value ?? first;
  function value(...args) {
    return method.apply(this, args);
  }
  return descriptor ? { ...descriptor, value } : value;
}

/** Each gives the decorators of the class and of its method. */
const placements = {
  "on the method": (guard) => [nothing, use(guard)],
  "on the class": (guard) => [use(guard), nothing],
  "on the class, another on the method": (guard) => [use(guard), use({ after() {} })],
  "on both": (guard) => [use(guard), use(guard)],
  "in @advised": (guard) => [advised({ use: [guard] }), nothing],
  "on the method of an @advised class": (guard) => [advised(), use(guard)],
};

const subclasses = {
  none: (Base) => Base,
  empty: (Base) => class extends Base {},
  overriding: (Base) =>
    class extends Base {
      save() {
        return super.save();
      }
    },
  decorated(Base) {
    class Sub extends Base {
      @use({ after() {} })
      save() {
        return super.save();
      }
    }
    return Sub;
  },
  "decorated under a foreign wrapper"(Base) {
    class Sub extends Base {
      @foreign
      @use({ after() {} })
      save() {
        return super.save();
      }
    }
    return Sub;
  },
  advised(Base) {
    @advised()
    class Sub extends Base {}
    return Sub;
  },
};

const views = {
  plain: (object) => object,
  proxy: (object) => aspect(object),
  renamed: (object) => aspect(object, { name: "other" }),
  deep: (object) => aspect({ object }, { deep: true }).object,
};

const calls = {
  direct: (object) => object.save(),
  self: (object) => object.saveAll(),
  "bound in the constructor": (object) => object.handlers[0](),
  "by the prototype": (_object, target) => Object.getPrototypeOf(target).save.call(target),
};

const oneOf = (choices) => fc.constantFrom(...Object.keys(choices));
const upToTwoOf = (choices) => fc.array(oneOf(choices), { maxLength: 2 });

export default {
  "a guard runs once, wherever it is declared and however the method is reached"() {
    const choices = [oneOf(placements), upToTwoOf(subclasses), upToTwoOf(views), oneOf(calls)];
    const holds = (placement, lineage, layers, call, rebinds) => {
      const log = [];
      const [onClass, onMethod] = placements[placement](noting(log, "guard", { pointcut: "save" }));
      @onClass
      class Store {
        constructor() {
          if (rebinds) this.save = this.save.bind(this);
          this.handlers = [rebinds ? this.save : this.save.bind(this)];
        }
        @onMethod
        save() {
          log.push("saved");
        }
        saveAll() {
          this.save();
        }
      }
      const Kind = lineage.reduce((Base, kind) => subclasses[kind](Base), Store);
      let target;
      try {
        target = new Kind();
      } catch (error) {
        // A standard decorator that a wrapper hides shows itself after the base's constructor.
        assert.ok(lineage.includes("decorated under a foreign wrapper"), error);
        return assert.match(error.message, /Put @advised\(\) on this class too/);
      }
      calls[call](layers.reduce((object, view) => views[view](object), target), target);
      assert.deepEqual(log, ["guard", "saved"]);
    };
    fc.assert(fc.property(...choices, fc.boolean(), holds), { seed: 1, numRuns: 200 });
  },

  "a detached method keeps the name, the bus and all the aspects of its class"() {
    const log = [];
    const bus = createBus();
    onCall(bus, "*", { start: ({ name }) => log.push(name) });
    @use(noting(log, "upper", { pointcut: "Users.*" }))
    @advised({ name: "shop.Users", bus, use: [noting(log, "lower")] })
    class Users {
      @use(noting(log, "method"))
      save() {}
    }
    const { save } = Users.prototype;
    save();
    save.call({});
    const expected = ["shop.Users", "upper", "lower", "method"];
    assert.deepEqual(log, [...expected, ...expected]);
  },

  "another name does not take an object away from the guards of its class"() {
    const log = [];
    @named("shop.Users")
    @use(noting(log, "class", { pointcut: "Users.save" }))
    class Users {
      @use(noting(log, "method", { pointcut: "shop.Users.*" }))
      save() {}
    }
    aspect(new Users(), { name: "users" }).save();
    assert.deepEqual(log, ["class", "method"]);
  },

  "super reaches the guard where the override does not lead there"() {
    const log = [];
    @use(noting(log, "guard", { pointcut: "remove" }))
    class Store {
      remove() {}
    }
    class Archive extends Store {
      remove() {}
      purge() {
        super.remove();
      }
    }
    new Archive().purge();
    aspect(new Archive()).purge();
    assert.deepEqual(log, ["guard", "guard"]);
  },

  "a method that the constructor bound also runs the advice that was added to its instance"() {
    @advised()
    class Cart {
      handlers = [this.clear.bind(this)];
      clear() {}
    }
    const [cart, other] = [new Cart(), new Cart()];
    before(cart, "clear", () => assert.fail("Denied"));
    assert.throws(cart.handlers[0], /Denied/);
    other.handlers[0]();
  },

  "a class's aspects cover a decorated method under another name"() {
    const log = [];
    @use(noting(log, "class", { pointcut: "remove" }))
    class Users {
      remove = this.erase;
      @use(noting(log, "method"))
      erase() {}
    }
    new Users().remove();
    assert.deepEqual(log, ["class", "method"]);
  },

  "a method that a mixin copies runs its own aspects and those of its new class"() {
    const log = [];
    class Saving {
      @use({ before: ({ name }) => void log.push(name) })
      save() {}
    }
    class Mixed {}
    Mixed.prototype.save = Saving.prototype.save;
    @use(noting(log, "guard"))
    class Users extends Mixed {}
    new Users().save();
    assert.deepEqual(log, ["guard", "Users"]);
  },

  "a guard on toString still runs where aspect() is given the same aspect"() {
    const log = [];
    const guard = noting(log, "guard");
    class Money {
      @use(guard)
      toString() {
        return "0";
      }
    }
    String(aspect(new Money(), { use: [guard] }));
    assert.deepEqual(log, ["guard"]);
  },

  "options from the instance apply though their function called a method, or another is being built"() {
    const log = [];
    @advised((cart) => (cart.add(), { use: [noting(log, "guard")] }))
    class Cart {
      add() {}
    }
    const cart = Object.create(Cart.prototype);
    @advised()
    class Shop {
      constructor() {
        cart.add();
      }
    }
    new Shop();
    assert.deepEqual(log.splice(0), ["guard"]);
    Cart.prototype.add.call(new Cart());
    assert.deepEqual(log, ["guard"]);
  },

  "fields are covered where a base class has advised the instance in place already"() {
    const log = [];
    class Base {
      constructor() {
        aspect(this, { inPlace: true });
      }
    }
    @use(noting(log, "guard"))
    class Users extends Base {
      find = () => {};
      save() {}
    }
    const users = new Users();
    users.find();
    users.save();
    assert.deepEqual(log, ["guard", "guard"]);
  },

  "a spy or a stub that comes later, on the target or the prototype, sees one run of the guard"() {
    const log = [];
    const guard = noting(log, "guard");
    for (const decorator of [use(guard), advised({ use: [guard] })]) {
      for (const kind of ["spy", "stub"]) {
        for (const placeOf of [(target) => target, Object.getPrototypeOf]) {
          @decorator
          class Users {
            save() {}
          }
          const target = new Users();
          const users = aspect(target);
          const fake = sinon[kind](placeOf(target), "save");
          const replacesAdvice = kind === "stub" && isAdvised(target) && placeOf(target) === target;
          users.save();
          fake.restore();
          assert.deepEqual([fake.callCount, log.splice(0).length], [1, replacesAdvice ? 0 : 1]);
        }
      }
    }
  },

  "a subclass does not keep a stub that its base had at its first new"() {
    const log = [];
    @use(noting(log, "guard"))
    class Store {
      save() {
        return "saved";
      }
    }
    class Users extends Store {}
    const stub = sinon.stub(Store.prototype, "save").returns("stubbed");
    const stubbed = new Users().save();
    stub.restore();
    assert.deepEqual([stubbed, new Users().save(), log], ["stubbed", "saved", ["guard", "guard"]]);
  },

  "an injected constructor function is left as it is"() {
    function Model() {}
    Model.prototype.save = nothing;
    @use({ before() {} })
    class Users {
      model = Model;
      find() {}
    }
    assert.equal(new Users().model, Model);
  },
};
