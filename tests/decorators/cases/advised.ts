import assert from "node:assert/strict";
import { aspect, before, createBus, isAdvised, onCall } from "callweave";
import { advised, tag, use } from "callweave/decorators";
import { explain, pointcut } from "callweave/pointcut";

function listen() {
  const bus = createBus();
  const heard = [];
  onCall(bus, "*", { start: ({ name, method }) => heard.push(`${name}.${method}`) });
  return { bus, heard };
}

export default {
  "each instance is advised on its own, self-calls and arrow functions included"() {
    const { bus, heard } = listen();
    @advised({ name: "shop.Cart", tags: ["service"], bus })
    class Cart {
      #items = [];
      @tag("write")
      add(item) {
        return this.#items.push(item) && this.count();
      }
      count = () => this.#items.length;
    }
    const [cart, other] = [new Cart(), new Cart()];
    const writes = [];
    before(cart, pointcut("@within(service) && @annotation(write)"), () => void writes.push(1));
    assert.deepEqual([cart.add("a"), other.add("b")], [1, 1]);
    assert.equal(writes.length, 1);
    assert.deepEqual(heard.slice(0, 2), ["shop.Cart.add", "shop.Cart.count"]);
    assert.equal(heard.length, 4);
    assert.doesNotMatch(String(explain(cart)), /decorators/);
  },

  "the class and its instances look as they did"() {
    @advised()
    class Cart {
      static made = 0;
      static create() {
        return new this("static");
      }
      constructor(owner) {
        this.owner = owner;
        Cart.made++;
      }
      add() {}
    }
    const cart = Cart.create();
    assert.ok(isAdvised(cart) && cart instanceof Cart);
    assert.equal(cart.constructor, Cart);
    assert.equal(Object.getPrototypeOf(cart), Cart.prototype);
    assert.deepEqual([Cart.name, Cart.length, Cart.made], ["Cart", 1, 1]);
    assert.deepEqual(Object.getOwnPropertyNames(Cart.prototype), ["constructor", "add"]);
    assert.deepEqual(structuredClone(cart), { owner: "static" });
    assert.deepEqual(Reflect.ownKeys({ ...cart }), ["owner"]);
    assert.equal(Object.getPrototypeOf(Object.freeze(Cart)), Function.prototype);
  },

  "the options may come from the instance, and are asked for once"() {
    const [first, second] = [listen(), listen()];
    let asked = 0;
    @advised((cart) => ({ bus: cart.bus, name: `cart${++asked}` }))
    class Cart {
      constructor(bus) {
        this.add();
        this.bus = bus;
      }
      add() {}
    }
    new Cart(first.bus).add();
    new Cart(second.bus).add();
    assert.deepEqual([first.heard, second.heard], [["cart1.add"], ["cart2.add"]]);
    assert.throws(() => new Cart(), /bus must come from createBus\(\), got undefined/);
  },

  "calls from the constructor, and methods that it bound, are advised once"() {
    const { bus, heard } = listen();
    @advised({ bus })
    class Cart {
      constructor() {
        this.clear();
        this.handlers = [this.add.bind(this)];
        this.clear = this.clear.bind(this);
      }
      add() {}
      clear() {}
    }
    const cart = new Cart();
    cart.handlers[0]();
    cart.clear();
    assert.deepEqual(heard, ["Cart.clear", "Cart.add", "Cart.clear"]);
  },

  "an instance that was made without its constructor is advised all the same"() {
    const { bus, heard } = listen();
    @advised((cart) => ({ bus: cart.bus }))
    class Cart {
      add() {}
    }
    Object.assign(Object.create(Cart.prototype), { bus }).add();
    assert.deepEqual(heard, ["Cart.add"]);
  },

  "a second @advised, or aspect() on top, repeats nothing"() {
    const { bus, heard } = listen();
    let runs = 0;
    @advised({ bus })
    @use({ before: () => void runs++ })
    @advised()
    class Cart {
      add() {}
    }
    aspect(new Cart()).add();
    assert.deepEqual([runs, heard], [1, ["Cart.add"]]);
  },

  "a class that extends a built-in keeps working"() {
    const { bus, heard } = listen();
    @advised({ bus })
    class Prices extends Map {}
    const prices = new Prices();
    assert.equal(prices.set("tea", 3), prices);
    assert.deepEqual([...prices], [["tea", 3]]);
    assert.deepEqual(heard, ["Prices.set"]);
  },
};
