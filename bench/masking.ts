// How many secrets a snapshot masks, and how many ordinary values it keeps, on the labelled samples.
// npx tsx bench/masking.ts [--misses] [another build's snapshot module]
//
// The samples are invented errors and payloads in the forms of pg, mysql, Redis, MongoDB, axios,
// fetch, AWS, Stripe, GitHub, Slack, Telegram, OAuth, nodemailer and others. They are model-labelled,
// and lean to hard cases. Each is taken alone, with default options and no call around it.
//
// A secret counts as masked if no eight characters of it show. An ordinary value is any other text,
// number or boolean, or the text around a secret, and counts as kept if it comes out whole. No rule
// was fitted to a miss in the held-out part, but the model that wrote it also wrote the rules.
import { pathToFileURL } from "node:url";
import { parseArgs } from "node:util";
import { heldOut, score, tuning } from "../tests/snapshot/samples/mod.ts";

const { values, positionals: [module] } = parseArgs({
  allowPositionals: true,
  options: { misses: { type: "boolean" } },
});
const { snapshot } = await import(module ? pathToFileURL(module).href : "callweave/snapshot");

const rate = (all: number, missed: unknown[]) =>
  `${all - missed.length} of ${all} (${(100 - 100 * missed.length / all).toFixed(1)}%)`;

for (const [name, samples] of Object.entries({ tuning, "held out": heldOut })) {
  const { secrets, leaked, ordinary, lost } = score(samples, snapshot);
  console.log(
    `${name}, ${Object.keys(samples).length} samples: secrets masked ${rate(secrets, leaked)},`,
    `ordinary values kept ${rate(ordinary, lost)}`,
  );
  // Those of the held-out part are not listed, so that no rule is written for them.
  if (values.misses && samples === tuning) console.log({ leaked, lost });
}
