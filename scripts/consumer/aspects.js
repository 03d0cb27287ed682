import { register } from "callweave/register";
import "./advice.js";

await register({ include: ["cart.js"], cache: false });
