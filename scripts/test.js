// Runs the one test suite, on Node unless runtimes are named: npm test -- [node] [deno] [bun] [path ...]
// The files named *.slow.test.ts run in place of the rest with the word "slow", or where they are named.
import { spawnSync } from "node:child_process";
import { mkdtempSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { basename, delimiter, dirname, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";

// Node's default leaves a core idle, and many tests wait for a server.
const concurrency = Math.min(availableParallelism() + 1, 8);

const commands = {
  node: [
    process.execPath,
    "--expose-gc",
    // Or V8 optimises PGlite's WebAssembly for longer than the tests run.
    "--liftoff-only",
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

const scratch = mkdtempSync(join(tmpdir(), "callweave-tests-"));
process.on("exit", () => rmSync(scratch, { recursive: true, force: true }));

/** Node starts a process for each file, which takes longer than most tests. So a folder is one file. */
function joinedByFolder(files) {
  return [...new Set(files.map(dirname))].flatMap((folder, index) => {
    const members = files.filter((file) => dirname(file) === folder);
    // Some of these run their process again, on a newer Node.
    if (members.length === 1 || basename(folder) === "durable") return members;
    const joined = join(scratch, `${basename(folder)}-${index}.test.mjs`);
    const imports = members.map((file) => `import ${JSON.stringify(pathToFileURL(file))};\n`);
    writeFileSync(joined, imports.join(""));
    return joined;
  });
}

const env = { ...process.env, PATH: resolve("node_modules/.bin") + delimiter + process.env.PATH };
const failed = (runtimes.length ? runtimes : ["node"]).filter((runtime) => {
  console.log(`\n=== ${runtime} ===`);
  const [command, ...flags] = commands[runtime];
  const given = runtime === "node" && !words.includes("slow") ? joinedByFolder(files) : files;
  const { status, error } = spawnSync(command, [...flags, ...given], { stdio: "inherit", env });
  if (error) console.error(error.message);
  return status !== 0;
});
if (failed.length) {
  console.error(`\nTests failed on ${failed.join(", ")}.`);
  process.exit(1);
}
