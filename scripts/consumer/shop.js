import { Cart } from "./cart.js";

new Cart().add("A-7");
