import { execFile } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { root } from "./runtime.ts";

/**
 * Runs Prisma's generator on a schema whose output is "generated", and returns `PrismaClient`.
 * `inspect` gets the folder that holds that output, before it is removed.
 */
export async function generatePrismaClient(schema, inspect, provider = "postgresql") {
  // Inside the project, so that the generated code finds its runtime.
  const parent = join(root, ".callweave");
  mkdirSync(parent, { recursive: true });
  const folder = mkdtempSync(join(parent, "prisma-"));
  try {
    const text = readFileSync(join(root, schema), "utf8").replace("postgresql", provider);
    writeFileSync(join(folder, "schema.prisma"), text);
    await promisify(execFile)("node", [
      join(root, "node_modules/prisma/build/index.js"),
      "generate",
    ], {
      cwd: folder,
      // No update check, and no download of the migration engine, which generating does not use.
      env: {
        ...process.env,
        CHECKPOINT_DISABLE: "1",
        PRISMA_SCHEMA_ENGINE_BINARY: process.execPath,
      },
    });
    await inspect?.(folder);
    return (await import(pathToFileURL(join(folder, "generated/client.ts")).href)).PrismaClient;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
