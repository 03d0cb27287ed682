import { Cart } from "./src/cart.mjs";
import { format } from "./src/prices.mjs";

const cart = Cart.create();
cart.add("tea", 2);
try {
  cart.add("gold", 1);
} catch (error) {
  console.log(error.message);
}
console.log(format(await cart.pay("ada", "hunter2")));
