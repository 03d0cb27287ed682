import { parseArgs } from "node:util";

/** Reads `--rounds`, and any of the `known` words. `chosen` gives those of a list that were named, or all. */
export function readCommandLine(known, defaultRounds) {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: { rounds: { type: "string", default: String(defaultRounds) } },
  });
  const unknown = positionals.find((word) => !known.includes(word));
  if (unknown) throw new Error(`Unknown "${unknown}". Choose from ${known.join(", ")}`);
  const rounds = Number(values.rounds);
  if (!(rounds >= 1)) throw new Error(`--rounds must be 1 or more, got ${values.rounds}`);

  function chosen(all) {
    const named = all.filter((name) => positionals.includes(name));
    return named.length ? named : all;
  }
  return { rounds, chosen };
}
