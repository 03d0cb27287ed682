// Calls that do not come through the instance's own method: by `super`, a field or a getter.
import assert from "node:assert/strict";
import fc from "fast-check";
import { aspect } from "callweave";
import { advised, use } from "callweave/decorators";

const nothing = () => {};
const guardOf = (log, pointcut = "save") => ({
  pointcut,
  before: ({ args }) => void log.push(args[0]),
});
const ticks = async (count) => {
  while (count--) await null;
};

/** Each gives the decorators of the base class, of its method and of the subclass. */
const placements = [
  (guard) => [use(guard), nothing, nothing],
  (guard) => [advised({ use: [guard] }), nothing, nothing],
  (guard) => [nothing, nothing, use(guard)],
  (guard) => [nothing, nothing, advised({ use: [guard] })],
  (guard) => [nothing, use(guard), advised()],
];

function usersWith([onBase, onMethod, onSubclass]) {
  @onBase
  class Store {
    @onMethod
    save(id) {
      return id;
    }
  }
  @onSubclass
  class Users extends Store {
    // Neither a } in a comment nor one in a literal ends the class.
    marks = ["}", /[})"]/, `${"{"}`];
    async save(id, wait) {
      if (wait) await ticks(wait);
      return super.save(id);
    }
    async store(id, wait) {
      if (wait) await ticks(wait);
      return super.save(id);
    }
  }
  return [new Users(), Store];
}

function autobind(_prototype, key, { value }) {
  return {
    configurable: true,
    get() {
      Object.defineProperty(this, key, {
        value: value.bind(this),
        configurable: true,
        writable: true,
      });
      return this[key];
    },
  };
}

export default {
  async "super.save() runs the guard once, from the override and from another method"() {
    for (const place of placements) {
      for (const view of [(object) => object, aspect]) {
        const log = [];
        const [target, Store] = usersWith(place(guardOf(log)));
        const users = view(target);
        assert.ok(users instanceof Store);
        assert.deepEqual([await users.save(1), await users.store(2)], [1, 2]);
        assert.deepEqual([await users.save(3, 2), await users.store(4, 2)], [3, 4]);
        assert.deepEqual(log, [1, 2, 3, 4]);
      }
    }
  },

  async "no call in progress lets another one past the guard"() {
    const call = fc.tuple(fc.constantFrom("save", "store"), fc.nat(6));
    const holds = async (place, calls) => {
      const log = [];
      const [users] = usersWith(place(guardOf(log)));
      await Promise.all(calls.map(([key, wait], id) => users[key](id, wait)));
      assert.equal(new Set(log).size, calls.length);
    };
    const property = fc.asyncProperty(fc.constantFrom(...placements), fc.array(call), holds);
    await fc.assert(property, { seed: 1, numRuns: 60 });
  },

  "an inherited method is guarded through super, and its own class stays unguarded"() {
    const log = [];
    class Store {
      save() {}
    }
    class Archive extends Store {
      archive(id) {
        super.save(id);
      }
    }
    @use(guardOf(log))
    class Users extends Archive {
      store(id) {
        super.save(id);
      }
    }
    new Users().store(1);
    new Users().archive(2);
    new Users().save(3);
    new Archive().archive(4);
    assert.deepEqual(log, [1, 2, 3]);
  },

  "the base's method is guarded when it is called from outside, and once under a generator"() {
    const log = [];
    @use(guardOf(log, ["save", "list"]))
    class Store {
      save() {}
      *list() {}
    }
    class Users extends Store {
      save(id) {
        super.save(id);
      }
      *list(id) {
        yield* super.list(id);
      }
    }
    Store.prototype.save.call(new Users(), 1);
    assert.deepEqual([[...new Users().list(2)], log], [[], [1, 2]]);
  },

  "an arrow function that the constructor hands out is refused, if an aspect selects it"() {
    const log = [];
    const handlers = [];
    @use(guardOf(log))
    class Early {
      save = () => {};
      constructor() {
        handlers.push(this.save);
      }
    }
    assert.throws(() => new Early(), /Early: its constructor hands out this\.save before/);

    @use(guardOf(log))
    class Late {
      save = () => {};
      find = () => {};
      constructor() {
        handlers.push(this.find, (id) => this.save(id));
      }
      listen() {
        handlers.push(this.save);
      }
    }
    new Late().listen();
    for (const handler of handlers.slice(-2)) handler(7);
    assert.deepEqual(log, [7, 7]);
  },

  "an arrow function of a plain subclass is refused, if an aspect selects it"() {
    const log = [];
    @use(guardOf(log, "save*"))
    class Store {
      save() {}
    }
    class Plain extends Store {
      saveAll = async (_ids) => {};
    }
    class Other extends Store {
      find = () => {};
    }
    @advised()
    class Decorated extends Store {
      saveAll = () => {};
    }
    assert.throws(() => new Plain(), /field saveAll would miss .* put @advised\(\) on Plain/);
    new Other().find();
    new Decorated().saveAll(1);
    assert.deepEqual(log, [1]);
  },

  "a class's aspects cover a method that a decorator has turned into a getter"() {
    const log = [];
    for (const decorator of [use(guardOf(log)), advised({ use: [guardOf(log)] })]) {
      class Store {
        id = 7;
        save() {
          return this.id;
        }
      }
      const descriptor = Object.getOwnPropertyDescriptor(Store.prototype, "save");
      Object.defineProperty(Store.prototype, "save", autobind(Store.prototype, "save", descriptor));
      const Users = decorator(Store);
      const { save } = new Users();
      assert.deepEqual([save(1), aspect(new Users()).save(2), log.splice(0)], [7, 7, [1, 2]]);
    }
  },

  "an arrow function is guarded or refused where a static method makes the class by name"() {
    const log = [];
    function define(pointcut) {
      @use(guardOf(log, pointcut))
      class Cart {
        save = () => {};
        find() {}
        static create() {
          return new Cart();
        }
      }
      return Cart;
    }
    define("find").create().find(1);
    let Cart;
    try {
      Cart = define("save");
    } catch (error) {
      assert.match(error.message, /Cart: .* field save would miss .* Write new this\(\)/);
      return assert.deepEqual(log, [1]);
    }
    Cart.create().save(2);
    assert.deepEqual(log, [1, 2]);
  },
};
