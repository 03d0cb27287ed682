import assert from "node:assert/strict";
import { aspect, createBus, onCall } from "callweave";
import { advised, named, tag, use } from "callweave/decorators";
import { explain, pointcut } from "callweave/pointcut";

function setUp() {
  const ran = [];
  const noting = (label) => ({ before: () => void ran.push(label) });
  function listening(label) {
    const bus = createBus();
    onCall(bus, pointcut("@within(service) && @annotation(write)"), {
      start: ({ name, method }) => ran.push(`${label} ${name}.${method}`),
    });
    return bus;
  }
  return { ran, noting, listening };
}

export default {
  "aspect() on an @advised instance keeps its name and tags, and runs its aspects once"() {
    const { ran, noting, listening } = setUp();
    @advised({
      name: "shop.Cart",
      tags: ["service"],
      bus: listening("own"),
      use: [noting("class")],
    })
    class Cart {
      @tag("write")
      @use(noting("method"))
      add() {}
    }
    const cart = aspect(new Cart(), { bus: listening("outer") });
    cart.add();
    assert.deepEqual(ran, ["outer shop.Cart.add", "own shop.Cart.add", "class", "method"]);
    assert.deepEqual(explain(cart).tags, ["service"]);
  },

  "it keeps the name and tags that depend on the instance"() {
    let asked = 0;
    @advised((cart) => ({ name: `shop.${cart.kind}`, tags: [`asked ${++asked}`] }))
    class Cart {
      kind = "Basket";
      add() {}
    }
    const { name, tags } = explain(aspect(aspect(new Cart())));
    assert.deepEqual([name, tags], ["shop.Basket", ["asked 1"]]);
  },

  "a proxy of a proxy of a decorated instance runs each aspect once"() {
    const { ran, noting, listening } = setUp();
    @named("shop.Cart")
    @tag("service")
    @use(noting("class"))
    class Cart {
      @tag("write")
      @use(noting("method"))
      add() {}
      clear = () => {};
    }
    @advised()
    class AdvisedCart extends Cart {}

    for (const Kind of [Cart, AdvisedCart]) {
      const inner = aspect(new Kind(), { use: [noting("inner")] });
      const outer = aspect(inner, { bus: listening("heard"), use: [noting("outer")] });
      outer.add();
      const heard = `heard shop.${Kind.name}.add`;
      assert.deepEqual(ran.splice(0), [heard, "outer", "inner", "class", "method"]);
      outer.clear();
      assert.deepEqual(ran.splice(0), ["outer", "inner", "class"]);
    }
  },
};
