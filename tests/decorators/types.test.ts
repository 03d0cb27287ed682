import assert from "node:assert/strict";
import { test } from "node:test";
import { inTemporaryFolder, runtime } from "../support/runtime.ts";
import { runTsc } from "./compile.ts";

// The project's own type check covers standard decorators, and one runtime is enough for tsc.
test(
  "the types hold under experimentalDecorators",
  { skip: runtime !== "node" },
  () =>
    inTemporaryFolder((folder) => {
      const options = { experimentalDecorators: true };
      assert.equal(runTsc(folder, ["tests/types/decorators.ts"], options), "");
    }),
);
