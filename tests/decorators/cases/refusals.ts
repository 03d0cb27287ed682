import assert from "node:assert/strict";
import { aspect } from "callweave";
import { advised, named, on, tag, use } from "callweave/decorators";

const guard = { name: "guard", before() {} };

function onMethod(decorator) {
  class Users {
    @decorator
    save() {}
  }
  return Users;
}

function onClass(decorator) {
  @decorator
  class Users {
    save() {}
  }
  return Users;
}

export default {
  "a decorator without its parentheses is refused"() {
    assert.throws(() => onClass(advised), /write @advised\(\), with parentheses/);
    assert.throws(() => onClass(named), /@named\(\.\.\.\)/);
    assert.throws(() => onMethod(tag), /@tag\(\.\.\.\)/);
    assert.throws(() => onMethod(use), /@use\(\.\.\.\)/);
    assert.throws(() => onMethod(on), /@on\(\.\.\.\)/);
  },

  "wrong arguments are refused at once"() {
    assert.throws(() => tag(), /one tag or more/);
    assert.throws(() => tag(["a"]), /a tag must be a string/);
    assert.throws(() => use(() => guard), /an aspect must have a function/);
    assert.throws(() => use({ befor() {} }), /an aspect must have a function/);
    assert.throws(() => advised({ inPlace: false }), /may hold name, tags, bus, use/);
    assert.throws(() => advised({ bus: undefined }), /createBus/);
    assert.throws(() => on("tick", { onec: true }), /may hold once/);
    assert.throws(
      () => new (onClass(advised(async () => ({}))))(),
      /must be an object, got a promise/,
    );
  },

  "a decorator in the wrong place is refused"() {
    assert.throws(() => onMethod(advised()), /Cannot put @advised on save: it goes on a class/);
    assert.throws(() => onMethod(named("a")), /it goes on a class/);
    assert.throws(() => onClass(on("tick")), /Cannot put @on on Users: it goes on a method/);
    assert.throws(() => {
      class _Users {
        @use(guard)
        get size() {
          return 0;
        }
      }
    }, /only methods are advised/);
    assert.throws(() => {
      class _Users {
        @use(guard)
        save = () => {};
      }
    }, /it is a field\. Make it a method/);
    assert.throws(() => {
      class _Users {
        @tag("text")
        toString() {}
      }
    }, /only its name selects this method/);
    assert.throws(() => {
      @named("a")
      @advised({ name: "b" })
      class _Users {}
    }, /named "b" already/);
  },

  "an aspect whose pointcut selects nothing there is refused, each time"() {
    const misplaced = use({ ...guard, pointcut: "find*" });
    const reason = /the pointcut of guard selects nothing there/;
    const [Users, Others] = [onMethod(misplaced), onClass(misplaced)];
    for (let round = 0; round < 2; round++) {
      assert.throws(() => new Users().save(), reason);
      assert.throws(() => aspect(new Users()), reason);
      assert.throws(() => new Others(), reason);
    }
  },

  "an instance that freezes itself cannot be advised in place"() {
    @advised()
    class Money {
      constructor() {
        Object.freeze(this);
      }
    }
    assert.throws(() => new Money(), /Cannot advise Money: its constructor freezes/);
  },
};
