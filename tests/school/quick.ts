// Spares a short-lived school the work that only pays in a real one.
import { setFlagsFromString } from "node:v8";
import { cost } from "../../examples/school/password.ts";

export const realCost = { ...cost };
cost.N = 2 ** 4;

// Or V8 optimises PGlite's WebAssembly in the background, for longer than the tests run.
if (!("Deno" in globalThis || "Bun" in globalThis)) setFlagsFromString("--liftoff-only");
