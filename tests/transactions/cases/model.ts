import assert from "node:assert/strict";
import process from "node:process";
import { testEach } from "../databases.ts";
import { checkModel } from "../model.ts";

// For a longer hunt: MODEL_RUNS=2000 MODEL_SEED=2 npm test -- tests/transactions/databases.test.ts
const numRuns = Number(process.env.MODEL_RUNS ?? 60);
const seed = Number(process.env.MODEL_SEED ?? 1);

testEach("any mix of calls, listeners and failures agrees with the model", async (app) => {
  const propagations = ["required", "nested", "nested", "requiresNew"];
  const seen = await checkModel(app, { seed, numRuns, propagations });
  assert.ok(seen.has("being committed"));
}, { only: /^(pg$|knex$|Drizzle on postgres.js)/, poolSize: 40 });

testEach("it does so on a single connection", async (app) => {
  await checkModel(app, { seed: seed + 1, numRuns, propagations: ["required", "nested"] });
}, { only: /^(pg|knex|PGlite)$/, poolSize: 1 });
