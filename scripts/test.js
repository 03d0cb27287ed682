// Runs the one test suite, on Node unless runtimes are named: npm test -- [node] [deno] [bun] [path ...]
// The files named *.slow.test.ts run in place of the rest with the word "slow", or where they are named.
import { spawnSync } from "node:child_process";
import { readdirSync, statSync } from "node:fs";
import { availableParallelism } from "node:os";
import { delimiter, join, resolve } from "node:path";

// Node's default leaves a core idle, and many tests wait for a server.
const concurrency = Math.min(availableParallelism() + 1, 8);

const commands = {
  node: [
    process.execPath,
    "--expose-gc",
    "--import",
    "tsx",
    "--test",
    "--test-reporter=spec",
    `--test-concurrency=${concurrency}`,
  ],
  deno: ["deno", "test", "--allow-all", "--no-check", "--v8-flags=--expose-gc"],
  bun: ["bun", "test", "--timeout", "120000"],
};

const words = process.argv.slice(2);
const runtimes = words.filter((word) => word in commands);
const paths = words.filter((word) => !(word in commands) && word !== "slow");
const isWanted = (file) => file.endsWith(".slow.test.ts") === words.includes("slow");
const files = (paths.length ? paths : ["tests"])
  .flatMap((path) =>
    statSync(path).isDirectory()
      ? readdirSync(path, { recursive: true }).filter(isWanted).map((file) => join(path, file))
      : path
  )
  .filter((file) => file.endsWith(".test.ts") && !file.includes("node_modules"))
  .map((file) => resolve(file))
  .sort();
if (!files.length) throw new Error(`No *.test.ts file in ${paths.join(", ")}`);

const env = { ...process.env, PATH: resolve("node_modules/.bin") + delimiter + process.env.PATH };
const failed = (runtimes.length ? runtimes : ["node"]).filter((runtime) => {
  console.log(`\n=== ${runtime} ===`);
  const [command, ...flags] = commands[runtime];
  const { status, error } = spawnSync(command, [...flags, ...files], { stdio: "inherit", env });
  if (error) console.error(error.message);
  return status !== 0;
});
if (failed.length) {
  console.error(`\nTests failed on ${failed.join(", ")}.`);
  process.exit(1);
}
