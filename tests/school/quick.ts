// Spares a short-lived school the work that only pays in a real one.
import { cost } from "../../examples/school/password.ts";
import "../support/quick-wasm.ts";

export const realCost = { ...cost };
cost.N = 2 ** 4;
