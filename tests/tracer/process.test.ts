import assert from "node:assert/strict";
import { test } from "node:test";
import { outputOf, startCallweave } from "../cli/callweave.ts";
import { inProject, traceFolder, traceIn } from "./support.ts";

const project = (program) => ({
  "app.mjs": `import { app } from "./src/app.mjs";\napp.run(async () => { ${program} });`,
  "src/app.mjs": "export const app = { run: (work) => work() };",
});
const command = ["--include", "src/**", "app.mjs"];
const traced = (program, args = [], input?) =>
  inProject(project(program), (folder) => traceFolder(folder, [...command, ...args], { input }));
const lastOf = ({ records }) =>
  records.slice(-2).map(({ type, code, signal }) => code ?? signal ?? type);

test("trace passes on arguments, input, output and the exit code, and hides its own tracks", async () => {
  const run = await traced(
    `let input = "";
    for await (const chunk of process.stdin) input += chunk;
    console.error("on stderr");
    const tracks = [...Object.keys(process.env), ...process.execArgv].filter((text) => /CALLWEAVE_TRACE|preload/.test(text));
    console.log(JSON.stringify([input, process.argv[1].slice(-8), process.argv.slice(2), tracks]));
    process.exit(7);`,
    ["--out", "a b", "--help"],
    "typed",
  );
  assert.deepEqual(JSON.parse(run.stdout), ["typed", "/app.mjs", ["--out", "a b", "--help"], []]);
  assert.match(run.stderr, /^on stderr\ncallweave: wrote 1 call \(1 unfinished\) from 1 module/);
  assert.equal(run.code, 7);
  assert.deepEqual(lastOf(run), ["call", 7]);
});

test("trace leaves a whole file after an uncaught error", async () => {
  const run = await traced(`throw new Error("nobody catches this");`);
  assert.equal(run.code, 1);
  assert.match(run.stderr, /nobody catches this/);
  assert.deepEqual(lastOf(run), ["throw", 1]);
});

/** Sends a signal each time the program prints "ready": to its group, as a terminal does, or to the command. */
function signalled(program, steps) {
  return inProject(project(program), async (cwd) => {
    const child = startCallweave(["trace", ...command], { cwd, detached: true });
    const output = outputOf(child);
    const rest = [...steps];
    child.stdout.on("data", (text) => {
      if (!text.includes("ready") || !rest.length) return;
      const [signal, whom] = rest.shift();
      process.kill(whom === "group" ? -child.pid : child.pid, signal);
    });
    // A signal that goes missing must fail the test, not hang it.
    const watchdog = setTimeout(() => process.kill(-child.pid, "SIGKILL"), 90_000);
    return { ...await output.finally(() => clearTimeout(watchdog)), ...traceIn(cwd) };
  });
}

for (const [signal, whom] of [["SIGINT", "group"], ["SIGTERM", "command"]]) {
  test(`${signal} to the ${whom} ends a busy program, and the command dies of it too`, async () => {
    const busy = `(await import("node:fs")).writeSync(1, "ready"); for (;;);`;
    const run = await signalled(busy, [[signal, whom]]);
    assert.equal(run.signal, signal);
    assert.deepEqual(lastOf(run), ["call", signal]);
    assert.match(run.stderr, /1 unfinished/);
  });
}

test("the program's own handlers get each signal exactly once", async () => {
  const run = await signalled(
    `const alive = setInterval(() => {}, 1000);
    process.on("SIGINT", () => { console.log("int"); setTimeout(() => console.log("ready"), 300); });
    process.on("SIGTERM", () => { clearInterval(alive); process.exitCode = 3; });
    console.log("ready");`,
    [["SIGINT", "group"], ["SIGINT", "command"], ["SIGTERM", "command"]],
  );
  assert.equal(run.stdout, "ready\nint\nready\nint\nready\n");
  assert.equal(run.code, 3);
});

test("trace leaves a whole file when the program is killed in the middle of a line", async () => {
  const run = await traced(`(await import("node:fs")).appendFileSync("calls.jsonl", '{"type":"ca');
    process.kill(process.pid, "SIGKILL");`);
  assert.equal(run.signal, "SIGKILL");
  assert.deepEqual(run.records.slice(-3).map(({ type }) => type), ["call", "lost", "end"]);
  assert.match(run.stderr, /1 record could not be written/);
});
