// What advice by glob costs the type checker, against the same services with no advice.
// npm run build && node bench/types.js [services ...]
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import process from "node:process";

const counts = process.argv.length > 2 ? process.argv.slice(2).map(Number) : [200, 2000];

// Apart from the project, whose own `tsc` is a later one.
const compilerHome = resolve("node_modules/.cache/typescript-5.9");
mkdirSync(compilerHome, { recursive: true });
execFileSync("npm", ["install", "--prefix", compilerHome, "typescript@5.9"], { stdio: "ignore" });
const compiler = join(compilerHome, "node_modules/typescript/lib/tsc.js");

const service = (n) => `
interface Row${n} { id: number; name: string; field${n}: boolean }
class Service${n} {
  readonly rows = new Map<number, Row${n}>();
  async findById(id: number): Promise<Row${n} | undefined> { return this.rows.get(id); }
  async findAll(): Promise<Row${n}[]> { return [...this.rows.values()]; }
  async findByName(name: string): Promise<Row${n}[]> {
    return (await this.findAll()).filter((row) => row.name === name);
  }
  async save(row: Row${n}): Promise<Row${n}> { this.rows.set(row.id, row); return row; }
  async saveAll(rows: Row${n}[]): Promise<number> { for (const row of rows) await this.save(row); return rows.length; }
  async remove(id: number): Promise<boolean> { return this.rows.delete(id); }
  count(): number { return this.rows.size; }
  label${n}(row: Row${n}): string { return row.name; }
}`;

const plain = (n) => `export const service${n} = new Service${n}();`;

const advised = (n) =>
  `export const service${n} = aspect(new Service${n}());
before(service${n}, "find*", ({ args }) => { console.log(args[0]); });
around(service${n}, "save*", (_call, proceed) => proceed());
afterReturning(service${n}, "remove*", (_call, isRemoved) => { console.log(!isRemoved); });`;

/** The compiler's CPU time and the most memory that it held. */
function check(count, use, head) {
  const folder = mkdtempSync(join(tmpdir(), "callweave-types-"));
  try {
    for (let n = 0; n < count; n++) {
      writeFileSync(join(folder, `service${n}.ts`), [head, service(n), use(n)].join("\n"));
    }
    const paths = { callweave: [resolve("dist/cjs/mod.d.ts")] };
    const compilerOptions = { strict: true, noEmit: true, skipLibCheck: true, types: [], paths };
    Object.assign(compilerOptions, { target: "es2022", module: "preserve" });
    writeFileSync(join(folder, "tsconfig.json"), JSON.stringify({ compilerOptions }));
    const report = join(folder, "report.cjs");
    writeFileSync(
      report,
      "process.on('exit', () => console.log(JSON.stringify(process.resourceUsage())))",
    );
    const flags = ["--max-old-space-size=8000", "--require", report];
    const usage = JSON.parse(execFileSync(process.execPath, [...flags, compiler, "-p", folder]));
    return {
      seconds: (usage.userCPUTime + usage.systemCPUTime) / 1e6,
      megabytes: usage.maxRSS / 1000,
    };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

for (const count of counts) {
  const without = check(count, plain, "");
  const own = check(
    count,
    advised,
    'import { afterReturning, around, aspect, before } from "callweave";',
  );
  const ratio = own.seconds / without.seconds;
  const describe = ({ seconds, megabytes }) =>
    `${seconds.toFixed(1)} s and ${megabytes.toFixed(0)} MB`;
  console.log(
    `${count} services: ${describe(own)}, against ${describe(without)}. ` +
      `${ratio.toFixed(2)} times the cost; at most 2: ${ratio <= 2 ? "met" : "MISSED"}`,
  );
}
