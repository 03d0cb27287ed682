import assert from "node:assert/strict";
import { aspect, isAdvised } from "callweave";
import { advised, tag, use } from "callweave/decorators";
import { explain } from "callweave/pointcut";

const noting = (log, name) => ({ before: ({ method }) => void log.push(`${name}:${method}`) });

export default {
  "a subclass inherits tags and the package, and gives nothing back"() {
    @advised({ name: "shop.Store", tags: ["base"] })
    class Store {
      @tag("write")
      save() {}
    }
    @tag("sub")
    class Users extends Store {
      @tag("admin")
      save() {}
    }
    assert.equal(
      String(explain(new Users())),
      "shop.Users @sub @base\n  save @admin @write: nothing applies",
    );
    assert.equal(String(explain(new Store())), "shop.Store @base\n  save @write: nothing applies");
  },

  async "an override that calls super, even after an await, is advised once"() {
    const log = [];
    const guard = noting(log, "guard");
    class Store {
      @use(guard)
      async save() {}
    }
    class Plain extends Store {
      async save() {
        await null;
        return super.save();
      }
    }
    class Decorated extends Store {
      @use(guard, noting(log, "own"))
      async save() {
        await null;
        return super.save();
      }
    }
    for (const wrap of [(object) => object, aspect]) {
      await wrap(new Plain()).save();
      await wrap(new Decorated()).save();
      assert.deepEqual(log.splice(0), ["guard:save", "guard:save", "own:save"]);
    }
  },

  "a class's aspects reach what a plain subclass adds or overrides"() {
    const log = [];
    const guard = noting(log, "guard");
    for (const decorator of [use(guard), advised({ use: [guard] })]) {
      @decorator
      class Store {
        save() {}
      }
      class Users extends Store {
        #secret = 7;
        save() {
          super.save();
        }
        reveal() {
          return this.#secret;
        }
      }
      for (const users of [new Users(), aspect(new Users())]) {
        users.save();
        assert.equal(users.reveal(), 7);
        assert.deepEqual(log.splice(0), ["guard:save", "guard:reveal"]);
      }
    }
  },

  "a class's aspects reach what it inherits, and leave the base class alone"() {
    const log = [];
    class Store {
      save() {}
    }
    @use(noting(log, "guard"))
    class Users extends Store {}
    new Store().save();
    new Users().save();
    assert.deepEqual(log, ["guard:save"]);
  },

  "an advised subclass is advised once, when its own fields are there"() {
    const log = [];
    @advised({ use: [noting(log, "base")] })
    class Store {}
    @advised({ use: [noting(log, "sub")] })
    class Users extends Store {
      @tag("read")
      find = () => {};
    }
    const users = new Users();
    users.find();
    assert.ok(isAdvised(users));
    assert.deepEqual(log, ["sub:find", "base:find"]);
  },

  "the method decorators of a plain subclass count from its first instance on"() {
    const log = [];
    @advised()
    class Store {}
    class Users extends Store {
      @use(noting(log, "guard"))
      save() {}
    }
    const users = new Users();
    users.save();
    assert.deepEqual(log, ["guard:save"]);
    assert.equal(explain(users).methods[0].advice.length, 1);
  },

  "a decorated field that comes too late is refused, each time"() {
    @advised()
    class Store {}
    class Users extends Store {
      @tag("read")
      find = () => {};
    }
    assert.throws(() => new Users(), /find.*@advised\(\) on th.. class too/);
    assert.throws(() => new Users(), /find.*@advised\(\) on th.. class too/);
  },
};
