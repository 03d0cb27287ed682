// Peak memory of reading a large audit file, against the limit of 150 MB, and 250 MB on Deno:
//   npx tsx bench/audit-memory.ts [node] [deno] [bun] [signed] [verify] [records]
// Each task gets a process of its own, which runs a bundle, so no TypeScript loader is counted.
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { openAuditFile } from "callweave/audit";
import { buildSync } from "esbuild";

// On Deno each hash is a native object, which only a full garbage collection frees.
const LIMITS_MB = { node: 150, deno: 250, bun: 150 };
const root = fileURLToPath(new URL("..", import.meta.url));
const commands = {
  node: ["node"],
  deno: [join(root, "node_modules/.bin/deno"), "run", "--allow-all", "--no-config"],
  bun: [join(root, "node_modules/.bin/bun")],
};
const words = process.argv.slice(2);
const signing = words.includes("signed") ? { key: "a key for this benchmark only" } : {};
const named = words.filter((word) => word in commands);
const known = [...named, "signed", "verify"];
const count = Number(words.find((word) => !known.includes(word)) ?? 1_000_000);
if (!Number.isInteger(count) || count < 1000) {
  throw new Error("Expected runtimes, or 1000 records or more");
}

const sorts = ["sequence", "-sequence", "time", "-time", "durationMs", "-durationMs"];
const tasks = [
  { name: "nothing (the runtime itself)", kind: "idle", expected: 0 },
  { name: "open to append", kind: "open", expected: 1 },
  { name: "open, and append a known id", kind: "duplicate", expected: 1 },
  { name: "verify", kind: "verify", expected: count },
  {
    name: "query, filtered",
    query: { actor: "user-7", method: "*Service.reg*", limit: 1 },
    expected: 1,
  },
  ...sorts.map((sort) => ({
    name: `query, ${sort}, last page`,
    query: { sort, offset: count - 100 },
    expected: 100,
  })),
  {
    name: "query, 1,000 from the middle",
    query: { sort: "-time", offset: count >> 1, limit: 1000 },
    expected: Math.min(1000, count - (count >> 1)),
  },
].filter(({ kind }) => kind === "verify" || !words.includes("verify"));

const program = `
import { readFileSync } from "node:fs";
import process from "node:process";
import { openAuditFile } from "./src/audit/mod.ts";
const [path, { kind = "query", query }] = JSON.parse(process.argv[2]);
const started = performance.now();
const store = await openAuditFile(path, { ...${
  JSON.stringify(signing)
}, readOnly: kind !== "open" && kind !== "duplicate" });
const answer = await {
  idle: async () => 0,
  open: async () => Number(await store.head() !== "0".repeat(64)),
  async duplicate() {
    const head = await store.head();
    await store.append({ id: "event-${
  count - 1
}", time: new Date().toISOString(), outcome: "event" });
    return Number(await store.head() === head);
  },
  verify: async () => (await store.verify()).count,
  query: async () => (await store.query(query)).records.length,
}[kind]();
const seconds = (performance.now() - started) / 1000;
await store.close();
// On Linux, maxRSS starts from that of the parent process.
const kilobytes = process.platform === "linux"
  ? /VmHWM:\\s*(\\d+)/.exec(readFileSync("/proc/self/status", "utf8"))[1]
  : process.resourceUsage().maxRSS;
console.log(JSON.stringify({ answer, seconds, megabytes: kilobytes * 1024 / 1e6 }));
`;

async function fill(path) {
  const store = await openAuditFile(path, signing);
  for (let index = 0; index < count; index++) {
    const stored = store.append({
      id: `event-${index}`,
      time: new Date(Date.UTC(2030, 0, 1) + index * 7919 % count * 1000).toISOString(),
      actor: `user-${index % 100}`,
      context: { requestId: `request-${index}` },
      name: "UserService",
      method: "register",
      args: { email: `user${index}@example.com`, password: "***" },
      outcome: "return",
      result: { id: index },
      durationMs: index * 104_729 % 50_021 / 100,
    });
    if (index % 5000 === 0) await stored;
  }
  await store.close();
}

const folder = mkdtempSync(join(tmpdir(), "callweave-bench-"));
try {
  const [path, outfile] = [join(folder, "audit.jsonl"), join(folder, "task.mjs")];
  const stdin = { contents: program, resolveDir: root };
  buildSync({ stdin, outfile, bundle: true, format: "esm", platform: "node" });
  await fill(path);
  console.log(
    `${count.toLocaleString("en")} records, ${(statSync(path).size / 1e6).toFixed(0)} MB`,
  );
  for (const runtime of named.length ? named : Object.keys(commands)) {
    const [command, ...flags] = commands[runtime];
    for (const task of tasks) {
      const output = execFileSync(command, [...flags, outfile, JSON.stringify([path, task])]);
      const { answer, seconds, megabytes } = JSON.parse(output);
      if (answer !== task.expected) {
        throw new Error(`${task.name}: expected ${task.expected}, got ${answer}`);
      }
      const figures = `${megabytes.toFixed(0).padStart(4)} MB ${seconds.toFixed(2).padStart(7)} s`;
      console.log(
        `${runtime.padEnd(5)} ${task.name.padEnd(32)}${figures}${
          megabytes > LIMITS_MB[runtime] ? "  OVER" : ""
        }`,
      );
      if (megabytes > LIMITS_MB[runtime]) process.exitCode = 1;
    }
  }
} finally {
  rmSync(folder, { recursive: true, force: true });
}
