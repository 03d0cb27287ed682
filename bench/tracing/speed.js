// What a recorded call costs, beside appmap-node and njstrace: npm run build && node bench/tracing/speed.js
// It counts the processor time of the whole command, less that of a run which loads and does nothing.
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import process from "node:process";

const ROUNDS = 3;
const packages = resolve("node_modules");

/** The peers trace only a project's own CommonJS, so each package is copied into lib/. */
const workloads = {
  semver: {
    from: "semver",
    repeats: 1000,
    setUp: `const semver = require("./lib");`,
    work: `semver.satisfies(\`1.\${index}.0\`, \`^1.\${index % 50}.0 || 3.x\`) +
      semver.inc(\`2.\${index}.1\`, "minor").length + semver.sort(["1.2.3", "0.9.0", "1.0.0"]).length`,
  },
  acorn: {
    from: "acorn",
    repeats: 2,
    setUp: `const { parse } = require("./lib");
      const source = require("fs").readFileSync("${packages}/semver/classes/semver.js", "utf8");`,
    work: `parse(source, { ecmaVersion: 2022 }).body.length`,
  },
};

const callweave = (...options) => ({
  command: [
    resolve("dist/src/tools/cli/main.js"),
    "trace",
    "--include=lib",
    "--out=out/trace",
    ...options,
  ],
  call: '{"type":"call"',
});
const subjects = {
  "callweave": callweave(),
  "appmap-node": {
    command: [`${packages}/appmap-node/bin/appmap-node.js`],
    call: '"event":"call"',
  },
  "callweave --no-values": callweave("--no-values"),
  "njstrace, no arguments": { command: ["--require", "./njstrace.cjs"], call: "--> " },
};

function setUp(folder, { from, setUp, work }) {
  fs.cpSync(join(packages, from), join(folder, "lib"), { recursive: true });
  const files = {
    "package.json": "{}",
    "appmap.yml": "name: bench\nlanguage: javascript\nappmap_dir: out\npackages:\n  - path: lib\n",
    "njstrace.cjs": `require("${packages}/njstrace").inject({
      files: ["lib/**/*.js"], inspectArgs: false, formatter: { stdout: "out/trace" } });`,
    "app.js": `${setUp}
      let sum = 0;
      for (let index = 0; index < process.argv[2]; index++) sum += ${work};
      console.log("sum", sum);`,
  };
  for (const [name, text] of Object.entries(files)) fs.writeFileSync(join(folder, name), text);
}

function run(cwd, { command, call }, repeats) {
  const out = join(cwd, "out");
  fs.rmSync(out, { recursive: true, force: true });
  fs.mkdirSync(out);
  const env = { ...process.env, APPMAP_TELEMETRY_DISABLED: "true" };
  const words = [process.execPath, ...command, "app.js", String(repeats)];
  const output = execFileSync("bash", ["-c", '"$@" 2>&1 && times', "-", ...words], { cwd, env })
    .toString();
  const seconds = [...output.matchAll(/(\d+)m([\d.]+)s/g)].slice(-2)
    .reduce((sum, [, minutes, seconds]) => sum + 60 * minutes + +seconds, 0);
  const text = fs.readdirSync(out, { recursive: true }).map((name) => join(out, name))
    .filter((path) => fs.statSync(path).isFile()).map((path) => fs.readFileSync(path, "latin1"))
    .join("");
  return {
    seconds,
    calls: text.split(call).length - 1,
    bytes: text.length,
    sum: /sum \d+/.exec(output)?.[0],
  };
}

for (const [title, workload] of Object.entries(workloads)) {
  const folder = fs.mkdtempSync(join(tmpdir(), "callweave-bench-"));
  setUp(folder, workload);
  const { sum } = run(folder, { command: [] }, workload.repeats);
  const runs = Object.keys(subjects).map(() => ({ idle: [], busy: [] }));
  for (let round = 0; round < ROUNDS; round++) {
    Object.values(subjects).forEach((subject, index) => {
      runs[index].idle.push(run(folder, subject, 0));
      runs[index].busy.push(run(folder, subject, workload.repeats));
    });
  }
  fs.rmSync(folder, { recursive: true });
  const fastest = (list) => list.toSorted((one, other) => one.seconds - other.seconds)[0];
  const costs = Object.keys(subjects).map((name, index) => {
    const [idle, busy] = [fastest(runs[index].idle), fastest(runs[index].busy)];
    const calls = busy.calls - idle.calls;
    if (busy.sum !== sum || !calls) {
      throw new Error(`${name} changed the result, or recorded nothing`);
    }
    const cost = (busy.seconds - idle.seconds) * 1e6 / calls;
    const bytes = Math.round((busy.bytes - idle.bytes) / calls);
    console.log(
      `${title}, ${name}: ${cost.toFixed(1)} µs and ${bytes} bytes a call, ${calls} calls, ` +
        `${idle.seconds.toFixed(2)} s to start`,
    );
    return cost;
  });
  console.log(
    `${title}: ${
      (costs[1] / costs[0]).toFixed(1)
    } times as fast as appmap-node, and without values ` +
      `${(costs[3] / costs[2]).toFixed(1)} times as fast as njstrace\n`,
  );
}
