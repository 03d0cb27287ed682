// A helper that combines decorators may drop the class that one returns, as Nest's long did.
import assert from "node:assert/strict";
import { test } from "node:test";
import { applyDecorators, Injectable, Scope } from "@nestjs/common";
import { advised, use } from "callweave/decorators";
import { CallweaveModule } from "callweave/nest";
import { noting, withApp } from "./setup.ts";

const dropping = (...decorators) => (Class) => decorators.forEach((each) => each(Class));

test("an arrow function of a provider is guarded once, however its decorators are combined", async () => {
  for (const combine of [applyDecorators, dropping]) {
    for (const decoratorOf of [use, (guard) => advised({ use: [guard] })]) {
      for (const scope of [Scope.DEFAULT, Scope.REQUEST, Scope.TRANSIENT]) {
        for (const imports of [[], [CallweaveModule.forRoot()]]) {
          const guard = noting("save");
          class Cart {
            save = () => {};
          }
          const Provider = combine(Injectable({ scope }), decoratorOf(guard))(Cart) ?? Cart;
          await withApp(
            { imports, providers: [Provider] },
            async (app) => (await app.resolve(Provider)).save(),
          );
          assert.deepEqual(guard.calls, ["Cart.save"]);
        }
      }
    }
  }
});

test("so is one of a dropped subclass, whose base class was kept", () => {
  const guard = noting("save*");
  const Store = use(guard)(
    class Store {
      save = () => {};
    },
  );
  class Cart extends Store {
    saveAll = () => {};
  }
  dropping(Injectable(), advised())(Cart);
  return withApp({ providers: [Cart] }, (app) => {
    app.get(Cart).save();
    app.get(Cart).saveAll();
    assert.deepEqual(guard.calls, ["Cart.save", "Cart.saveAll"]);
  });
});

test("an instance of a class that was kept does not look like a promise", () => {
  const Cart = use(noting("save"))(
    class Cart {
      save = () => {};
    },
  );
  assert.equal("then" in new Cart(), false);
});
