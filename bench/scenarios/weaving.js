// What woven code costs with and without advice, and how rewriting grows with the source.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { awaitingJob, callingJob, count, defineAsyncService, defineService } from "../workload.js";

const acornSource = () =>
  readFileSync(new URL("../../node_modules/acorn/dist/acorn.js", import.meta.url), "utf8");

const rewriter = new URL("../../dist/src/weaving/rewriter/mod.js", import.meta.url);

/** Rewrites in another process, as a build does, so that both subjects start with a like heap. */
function woven(source) {
  const program = `import { readFileSync } from "node:fs"; import { rewrite } from "${rewriter}";
    process.stdout.write(rewrite(readFileSync(0, "utf8"), { path: "bench.js" }).code);`;
  return String(execFileSync("node", ["--input-type=module", "-e", program], { input: source }));
}

async function wovenBus() {
  const { createBus } = await import("callweave");
  const { weave } = await import("callweave/weave");
  const bus = createBus();
  weave(bus);
  return bus;
}

/** One parse is a whole job. A parser this large needs a warm-up of its own. */
function parsingJob(code) {
  const acorn = {};
  new Function("exports", "module", code)(acorn, {});
  const source = acornSource();
  const parse = () => acorn.parse(source, { ecmaVersion: "latest" }).end;
  for (let turn = 0; turn < 120; turn++) parse();
  return parse;
}

export const idle = {
  title: "Woven with no advice: acorn parses its own source (a 2,000th of that)",
  runsPerOperation: 0,
  subjects: {
    plain: () => parsingJob(acornSource()),
    async woven() {
      await wovenBus();
      return parsingJob(woven(acornSource()));
    },
  },
  comparisons: [{ subject: "woven", peer: "plain", timesTheCost: 1.5 }],
};

async function advise(scope) {
  const { afterReturning, before } = await import("callweave");
  before(scope, "*", (call) => count(call.args[0]));
  afterReturning(scope, "*", (_, result) => count(result));
  return scope;
}

const advisedCalls = (title, define, job) => ({
  title,
  runsPerOperation: 2,
  subjects: {
    async "in place"() {
      const { aspect } = await import("callweave");
      return job(await advise(aspect(new (define())(), { inPlace: true })));
    },
    async woven() {
      await advise(await wovenBus());
      return job(new (new Function(woven(`return (${define})()`))())());
    },
  },
  comparisons: [{ subject: "woven", peer: "in place", timesTheCost: 1 }],
});

export const wovenSync = advisedCalls(
  "Woven sync call, before + afterReturning",
  defineService,
  callingJob,
);

export const wovenAsync = advisedCalls(
  "Woven async call, before + afterReturning",
  defineAsyncService,
  awaitingJob,
);

/** Each job rewrites eight copies of acorn, in files of this many copies. */
const rewritingJob = (copies) => async () => {
  const source = acornSource().repeat(copies);
  const { rewrite } = await import(rewriter);
  return () => {
    let length = 0;
    for (let done = 0; done < 8; done += copies) {
      length += rewrite(source, { path: "bench.js" }).code.length;
    }
    return length;
  };
};

export const rewriting = {
  title: "Rewriting eight copies of acorn (a 2,000th of that)",
  runsPerOperation: 0,
  subjects: { "as eight files": rewritingJob(1), "as one file": rewritingJob(8) },
  // Were it quadratic, this would be 8. The larger tree costs the garbage collector more.
  comparisons: [{ subject: "as one file", peer: "as eight files", timesTheCost: 1.5 }],
};
