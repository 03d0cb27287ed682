// How many secrets a snapshot masks, and how many ordinary values it keeps, on the labelled samples.
// npx tsx bench/masking.ts [--misses]
//
// The samples are invented errors and payloads in the forms of pg, mysql, Redis, MongoDB, axios,
// fetch, AWS, Stripe, GitHub, Slack, Telegram, OAuth, nodemailer and others. They are model-labelled,
// and lean to hard cases. A value is taken alone, with default options. A chain of calls is run under
// `logCalls`, and its lines are scored.
//
// A secret counts as masked if no eight characters of it show. An ordinary value is any other text,
// number or boolean, or the text around a secret, and counts as kept if it comes out whole. The
// held-out part was written before the latest rules, and no rule was fitted to a miss in it. But the
// model that wrote it also wrote the rules.
import { parseArgs } from "node:util";
import { snapshot } from "callweave/snapshot";
import { heldOut, heldOutCalls, logged, score, tuning } from "../tests/snapshot/samples/mod.ts";

const { values } = parseArgs({ options: { misses: { type: "boolean" } } });
const parts = [
  ["tuning", tuning, snapshot],
  ["held-out values", heldOut, snapshot],
  ["held-out chains of calls", heldOutCalls, logged],
] as const;

const rate = (all: number, missed: unknown[]) =>
  `${all - missed.length} of ${all} (${(100 - 100 * missed.length / all).toFixed(1)}%)`;

for (const [name, samples, show] of parts) {
  const { secrets, leaked, ordinary, lost } = score(samples, show);
  console.log(
    `${name}, ${Object.keys(samples).length} samples: secrets masked ${rate(secrets, leaked)},`,
    `ordinary values kept ${rate(ordinary, lost)}`,
  );
  // Those of the held-out part are not listed, so that no rule is written for them.
  if (values.misses && samples === tuning) console.log({ leaked, lost });
}
