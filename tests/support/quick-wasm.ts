// Import it where a test starts PGlite. V8 would spend seconds optimising code that runs briefly.
import { setFlagsFromString } from "node:v8";
import { runtime } from "./runtime.ts";

if (runtime === "node") setFlagsFromString("--liftoff-only");
