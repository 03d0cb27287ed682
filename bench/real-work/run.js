// What a masked line, an audit record and a whole request cost, as CPU time beside a peer.
// npm run build && node bench/real-work/run.js [node] [deno] [bun] [row ...]
//   [--inputs held-out] [--only "2 kB"] [--rounds 9]
import { execFileSync } from "node:child_process";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";

const commands = {
  node: [process.execPath, "--expose-gc"],
  deno: ["deno", "run", "--allow-all", "--v8-flags=--expose-gc"],
  bun: ["bun", "run"],
};
const rows = {
  log: "A line of logCalls, against tslog with mask.keys and two patterns",
  audit: "A line and an audit record, against two such lines",
  request: "A Hono request through three layers, against pino and an HMAC by hand",
  unlogged: "A call with no secret that gets no line, against an empty listener",
  blocking: "A line for an argument that is built to be slow",
};

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    inputs: { type: "string", default: "tuning" },
    only: { type: "string", default: "" },
    rounds: { type: "string", default: "9" },
  },
});
const known = Object.keys({ ...commands, ...rows });
const unknown = positionals.find((word) => !known.includes(word));
if (unknown) throw new Error(`Unknown "${unknown}". Choose from ${known.join(", ")}`);

function chosen(all) {
  const named = Object.entries(all).filter(([name]) => positionals.includes(name));
  return named.length ? named : Object.entries(all);
}

const measure = fileURLToPath(new URL("measure.js", import.meta.url));
for (const [runtime, [command, ...flags]] of chosen(commands)) {
  console.log(`\n=== ${runtime}, ${values.inputs} inputs, median of ${values.rounds} rounds ===`);
  for (const [row, title] of chosen(rows)) {
    console.log(`${title} [${row}]`);
    const args = [...flags, measure, row, values.inputs, values.rounds, values.only];
    execFileSync(command, args, { stdio: "inherit" });
  }
}
