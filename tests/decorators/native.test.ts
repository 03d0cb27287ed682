// The same cases, compiled by whatever this runtime uses for TypeScript.
import { test } from "node:test";
import advised from "./cases/advised.ts";
import inheritance from "./cases/inheritance.ts";
import labels from "./cases/labels.ts";
import layers from "./cases/layers.ts";
import listeners from "./cases/listeners.ts";
import hidden from "./cases/private.ts";
import refusals from "./cases/refusals.ts";
import use from "./cases/use.ts";

for (const cases of [labels, use, advised, inheritance, layers, listeners, refusals, hidden]) {
  for (const [title, run] of Object.entries(cases)) test(`as loaded: ${title}`, () => run());
}
