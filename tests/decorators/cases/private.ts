// Only standard decorators may go on #private members.
import assert from "node:assert/strict";
import { aspect, createBus } from "callweave";
import { advised, on, subscribe, tag, use } from "callweave/decorators";

export default {
  "@use works on a #private method, in order"() {
    const log = [];
    const noting = (name, order) => ({ order, before: ({ method }) => log.push(name + method) });
    class Vault {
      #secret = 7;
      @use(noting("inner", 1))
      @use(noting("outer", 0))
      #read() {
        return this.#secret;
      }
      open() {
        return this.#read();
      }
    }
    assert.equal(aspect(new Vault()).open(), 7);
    assert.deepEqual(log, ["outer#read", "inner#read"]);
  },

  "a #private method is known by the name of its class"() {
    const names = [];
    class Vault {
      @use({ pointcut: "Vault.*", before: ({ name }) => void names.push(name) })
      #read() {}
      open() {
        this.#read();
      }
    }
    new Vault().open();
    assert.deepEqual(names, ["Vault"]);
  },

  "a #private method listens, through a proxy too"() {
    const bus = createBus();
    class Counter {
      #count = 0;
      @on("tick")
      #add() {
        this.#count += 2;
      }
      count() {
        return this.#count;
      }
    }
    const counter = aspect(aspect(new Counter()));
    subscribe(counter, bus);
    bus.emit("tick");
    assert.equal(counter.count(), 2);
  },

  "an instance that a class makes by its own name listens, or is refused"() {
    const bus = createBus();
    let heard = 0;
    @advised({ bus })
    class Clock {
      static create() {
        return new Clock();
      }
      static itself() {
        return Clock;
      }
      @on("tick")
      tick() {
        heard++;
      }
    }
    // Compilers differ on what the name means inside the class.
    if (Clock.itself() !== Clock) return assert.throws(Clock.create, /write new this\(\)/);
    Clock.create();
    bus.emit("tick");
    assert.equal(heard, 1);
  },

  "a tag on a #private method is refused"() {
    assert.throws(() => {
      class _Vault {
        @tag("secret")
        #read() {}
      }
    }, /Cannot put @tag on #read: no pointcut sees/);
  },
};
