import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { root } from "./support/runtime.ts";

// An export is a promise: names are added here and never removed. tests/types/exports.ts has the types.
const exported = {
  "callweave": [
    "advise",
    "after",
    "afterReturning",
    "afterThrowing",
    "around",
    "aspect",
    "before",
    "completeOptions",
    "createBus",
    "describeMethods",
    "inBackground",
    "isAdvised",
    "iterateEvents",
    "nextEvent",
    "onCall",
    "unwrap",
  ],
  "callweave/core": [
    "advise",
    "after",
    "afterReturning",
    "afterThrowing",
    "around",
    "aspect",
    "before",
    "createBus",
    "inBackground",
    "isAdvised",
    "onCall",
    "unwrap",
  ],
  "callweave/snapshot": ["nameParameters", "snapshot", "snapshotCall"],
  "callweave/log": ["logCalls"],
  "callweave/tslog": ["tslogger"],
  "callweave/context": ["currentContext", "setActor", "withContext"],
  "callweave/audit": [
    "auditCalls",
    "auditChanges",
    "auditListener",
    "createAuditMemory",
    "formatRecords",
    "openAuditFile",
    "openAuditPostgres",
  ],
  "callweave/mail": ["MailError", "createMailer", "html", "previewTransport", "trustedHtml"],
  "callweave/pointcut": ["explain", "pointcut"],
  "callweave/decorators": ["advised", "named", "on", "subscribe", "tag", "use"],
  "callweave/aspects": [
    "ValidationError",
    "VetoError",
    "afterCommit",
    "afterRollback",
    "asResult",
    "cached",
    "callMetrics",
    "currentSignal",
    "currentTransaction",
    "flatMap",
    "interceptor",
    "map",
    "outsideTransaction",
    "transactional",
    "validate",
    "withPolicy",
  ],
  "callweave/transactions": [
    "afterCommit",
    "afterRollback",
    "currentTransaction",
    "drizzleRunner",
    "knexRunner",
    "kyselyRunner",
    "outsideTransaction",
    "pgRunner",
    "pgliteRunner",
    "prismaRunner",
    "sqliteRunner",
    "transactional",
    "typeormRunner",
  ],
  "callweave/nest": ["CallweaveBus", "CallweaveModule", "nestLogger"],
  "callweave/http": [
    "HttpError",
    "createHttp",
    "defineErrors",
    "errorHandler",
    "readJson",
    "success",
  ],
  "callweave/trace": [
    "BoundaryError",
    "boundaryErrors",
    "callHistory",
    "callRecorder",
    "flightRecorder",
    "history",
    "otelSpans",
    "withFrame",
  ],
  "callweave/durable": ["createDurable"],
  "callweave/testing": ["observe"],
  "callweave/weave": ["weave"],
  "callweave/register": ["register"],
  "callweave/plugin": ["esbuild", "rollup", "vite", "webpack"],
};

const manifest = (name) => JSON.parse(readFileSync(join(root, name), "utf8"));
const subpathOf = (entry) => entry.replace("callweave", ".");

for (const [entry, names] of Object.entries(exported)) {
  test(`${entry} exports these names and no others`, async () => {
    const source = manifest("deno.json").imports[entry];
    const module = await import(pathToFileURL(join(root, source)).href);
    assert.deepEqual(Object.keys(module).sort(), names);
  });
}

test("npm serves every entry point and the command, and JSR all but the Nest module", () => {
  const subpaths = Object.keys(exported).map(subpathOf);
  const servedBy = (name) => Object.keys(manifest(name).exports).sort();
  const onJsr = [...subpaths.filter((each) => each !== "./nest"), "./cli"];
  assert.deepEqual(servedBy("deno.json"), onJsr.sort());
  assert.deepEqual(servedBy("package.json"), [...subpaths, "./package.json"].sort());
  assert.deepEqual(Object.keys(manifest("package.json").bin), ["callweave"]);
});
