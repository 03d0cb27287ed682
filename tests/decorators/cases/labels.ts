import assert from "node:assert/strict";
import { aspect, before, completeOptions, isAdvised, unwrap } from "callweave";
import { named, tag } from "callweave/decorators";
import { explain, pointcut } from "callweave/pointcut";

const tagsOf = (advised) =>
  Object.fromEntries(
    explain(advised).methods.map(({ method, methodTags }) => [method, methodTags.join()]),
  );

export default {
  "aspect() sees the name and the tags of a class, its methods and its arrow functions"() {
    @named("shop.Users")
    @tag("service", "users")
    class Users {
      @tag("admin")
      @tag("write")
      remove() {}
      @tag("read")
      find = () => {};
      close() {}
    }
    assert.equal(isAdvised(new Users()), false);
    const users = aspect(new Users());
    assert.equal(explain(users).name, "shop.Users");
    assert.deepEqual(explain(users).tags, ["service", "users"]);
    assert.deepEqual(tagsOf(users), { find: "read", remove: "admin,write", close: "" });
    assert.deepEqual(Reflect.ownKeys(users), ["find"]);
  },

  "a tag counts where nothing but a field is decorated"() {
    class Users {
      @tag("read")
      find = () => {};
      @tag("factory")
      static create = () => {};
    }
    assert.deepEqual(tagsOf(aspect(new Users())), { find: "read" });
    assert.deepEqual(tagsOf(aspect(Users)), { create: "factory" });
  },

  "a tag on a field that holds no function is refused"() {
    class Users {
      @tag("secret")
      password = "hunter2";
    }
    assert.throws(() => aspect(new Users()), /password.* (is not a|holds no) function/);
  },

  "the options of aspect() win, and tags add up"() {
    @named("shop.Users")
    @tag("service")
    class Users {
      @tag("admin")
      remove() {}
    }
    const users = aspect(new Users(), { name: "u", tags: ["t"], methodTags: { remove: ["x"] } });
    assert.deepEqual([explain(users).name, explain(users).tags], ["u", ["t", "service"]]);
    assert.deepEqual(tagsOf(users), { remove: "x,admin" });
    assert.throws(() => aspect(new Users(), { tags: "service" }), /tags must be an array/);
  },

  "a static method keeps its tags apart from an instance method of the same name"() {
    @tag("service")
    class Users {
      @tag("factory")
      static create() {}
      create() {}
    }
    assert.deepEqual(tagsOf(aspect(Users)), { create: "factory" });
    assert.deepEqual(explain(aspect(Users)).tags, ["service"]);
    assert.deepEqual(tagsOf(aspect(new Users())), { create: "" });
  },

  "a prototype that is advised in place has the tags"() {
    @tag("service")
    class Users {
      @tag("admin")
      remove() {}
    }
    assert.deepEqual(tagsOf(aspect(Users.prototype, { inPlace: true })), { remove: "admin" });
    unwrap(Users.prototype);
  },

  "a class's own completeOptions still runs"() {
    class Users {
      [completeOptions](options) {
        return { ...options, name: "own" };
      }
      @tag("admin")
      remove() {}
    }
    assert.equal(String(explain(aspect(new Users()))), "own\n  remove @admin: nothing applies");
  },

  "an override of completeOptions has to pass on what was given to aspect"() {
    @named("Base")
    class Base {
      run() {}
    }
    class Whole extends Base {
      [completeOptions](options, target) {
        return super[completeOptions](options, target);
      }
    }
    class Partial extends Base {
      [completeOptions](options) {
        return super[completeOptions](options);
      }
    }
    assert.equal(explain(aspect(aspect(new Whole()))).name, "Whole");
    assert.throws(() => aspect(new Partial()), /must pass on its second argument/);
  },

  "pointcuts know the names and tags of superclasses and of arguments"() {
    @named("base.Store")
    class Store {
      save(_value) {}
    }
    @named("shop.Users")
    class Users extends Store {}
    @named("security.Secret")
    @tag("Classified")
    class Secret {}
    const users = aspect(new Users());
    const seen = [];
    for (const part of ["@args(com.xyz.Classified)", "args(security..*)", "args(other.Secret)"]) {
      before(users, pointcut(`target(base.Store) && ${part}`), () => void seen.push(part));
    }
    users.save({});
    users.save(new Secret());
    assert.deepEqual(seen, ["@args(com.xyz.Classified)", "args(security..*)"]);
  },
};
