import assert from "node:assert/strict";
import { aspect, before, createBus } from "callweave";
import { advised, on, subscribe } from "callweave/decorators";

function listenerClass() {
  class Mailer {
    heard = [];
    @on("user.registered")
    @on("user.invited", { once: true })
    welcome(name) {
      this.heard.push(`welcome ${name}`);
    }
    @on("user.*", { order: -1, filter: (name) => name !== "bot" })
    note = (name, type) => this.heard.push(`${type} ${name}`);
  }
  return Mailer;
}

export default {
  "subscribe adds each @on method with its options, until it is undone"() {
    const bus = createBus();
    const mailer = new (listenerClass())();
    const undo = subscribe(mailer, bus);
    bus.emit("user.registered", "ada");
    bus.emit("user.invited", "bot");
    bus.emit("user.invited", "bot");
    undo[Symbol.dispose ?? Symbol.for("Symbol.dispose")]();
    bus.emit("user.registered", "late");
    assert.deepEqual(mailer.heard, ["user.registered ada", "welcome ada", "welcome bot"]);
  },

  "a signal ends the subscription, and a second subscription replaces the first"() {
    const bus = createBus();
    const mailer = new (listenerClass())();
    const controller = new AbortController();
    subscribe(mailer, bus);
    subscribe(aspect(mailer), bus, { signal: controller.signal });
    bus.emit("user.registered", "bot");
    controller.abort();
    bus.emit("user.registered", "bot");
    subscribe(mailer, bus, { signal: controller.signal });
    bus.emit("user.registered", "bot");
    assert.deepEqual(mailer.heard, ["welcome bot"]);
  },

  "a listener goes through the object's advice"() {
    const bus = createBus();
    const mailer = aspect(new (listenerClass())());
    subscribe(mailer, bus);
    before(mailer, "welcome", (call) => void (call.args = ["you"]));
    bus.emit("user.registered", "bot");
    assert.deepEqual(mailer.heard, ["welcome you"]);
  },

  async "@advised({ bus }) subscribes each instance, and publish awaits it"() {
    const bus = createBus();
    @advised({ bus })
    class Stock {
      @on("order.placed")
      async reserve() {
        await null;
        throw new RangeError("Sold out");
      }
    }
    const stock = new Stock();
    await assert.rejects(bus.publish("order.placed"), ({ errors }) => errors.length === 1);
    subscribe(stock, bus)();
    await bus.publish("order.placed");
  },

  "an override hears an inherited event once, and a class's static methods listen apart"() {
    const bus = createBus();
    const heard = [];
    class Base {
      @on("tick")
      first() {
        heard.push("base first");
      }
      @on("tick")
      second() {}
      @on("tick")
      static count() {
        heard.push(this.name);
      }
    }
    class Sub extends Base {
      @on("tick")
      second() {
        heard.push("sub second");
      }
    }
    subscribe(new Sub(), bus);
    subscribe(Sub, bus);
    bus.emit("tick");
    assert.deepEqual(heard, ["base first", "sub second", "Sub"]);
  },

  "on a list of topics a method hears each with its name, and an override takes over only its own"() {
    const bus = createBus();
    const heard = [];
    class Base {
      @on(["user.registered", "user.invited", "order.*"])
      note(payload, type) {
        heard.push([payload, type]);
      }
      @on(["user.registered", "user.invited"], { once: true })
      first() {
        heard.push("first");
      }
    }
    class Sub extends Base {
      @on("user.invited")
      note(payload, type) {
        super.note(payload, type);
      }
    }
    const undo = subscribe(new Sub(), bus);
    bus.emit("user.registered", 1);
    bus.emit("user.invited", 2);
    bus.emit("order.placed", 3);
    undo();
    bus.emit("order.placed", 4);
    assert.deepEqual(heard, [[1, "user.registered"], "first", [2, undefined], [3, "order.placed"]]);
    for (const wrong of [[], ["a", ""], ["a", ["b"]], ["a", undefined]]) {
      assert.throws(() => on(wrong), /a name, a glob, a symbol or a list of them/);
    }
  },

  "subscribe refuses what could never hear anything, and adds nothing then"() {
    const bus = createBus();
    class Broken {
      @on("tick")
      good() {}
      @on("tick")
      bad;
    }
    assert.throws(() => subscribe(new Broken(), bus), /bad has @on but is not a function/);
    assert.equal(bus.all.get("tick")?.length ?? 0, 0);
    assert.throws(() => subscribe(new Date(), bus), /Cannot subscribe Date: no method has @on/);
    assert.throws(() => subscribe(Broken, bus), /pass an instance/);
    assert.throws(() => subscribe(bus, new Broken()), /must come from createBus/);
  },
};
