// Whether masking takes linear time: the cost of each character in a text of 400 kB, against one of
// 25 kB, on texts made to be hard. A search that is quadratic would show 16.
// npx tsx bench/masking-time.ts
import process from "node:process";
import { snapshot } from "callweave/snapshot";
import { tuning } from "../tests/snapshot/samples/mod.ts";

const limits = { maxStringLength: Infinity, maxTotalLength: Infinity };
const stride = 7;

/** Stretches of the samples, so that each rule meets its own start again and again, and no end. */
function* units(): Generator<string> {
  yield* ["a", "1", " ", "'", '"', "(", "://", "a://b:", "a://b:1#", "a:", "$", "=", "-", "<a>"];
  for (const build of Object.values(tuning)) {
    const value = build();
    const text = typeof value === "string"
      ? value
      : `${value.message ?? ""} ${JSON.stringify(value)}`;
    for (let end = stride; end < Math.min(text.length, 70); end += stride) yield text.slice(0, end);
  }
}

function nanosecondsEach(unit: string, length: number, rounds: number): number {
  // The tail turns on the searches that wait for a marker.
  const text = `${unit.repeat(length / unit.length)}\nselect @ grant_type invalid header value`;
  return Math.min(...Array.from({ length: rounds }, () => {
    const start = process.cpuUsage();
    snapshot(text, limits);
    const { user, system } = process.cpuUsage(start);
    return (user + system) * 1000 / length;
  }));
}

const growthOf = (unit: string, rounds: number) => {
  const cost = nanosecondsEach(unit, 400_000, rounds);
  return { unit, cost, growth: cost / nanosecondsEach(unit, 25_000, rounds) };
};
const results = [...new Set(units())].map((unit) => growthOf(unit, 1));
console.log(`${results.length} texts`);
for (const key of ["growth", "cost"] as const) {
  // One round is noisy, so the worst are timed again.
  const [worst] = results.toSorted((left, right) => right[key] - left[key]).slice(0, 10)
    .map(({ unit }) => growthOf(unit, 5)).sort((left, right) => right[key] - left[key]);
  const { unit, cost, growth } = worst!;
  console.log(
    `Worst ${key}: ${growth.toFixed(1)} times, ${cost.toFixed(0)} ns a character, on`,
    JSON.stringify(unit),
  );
}
