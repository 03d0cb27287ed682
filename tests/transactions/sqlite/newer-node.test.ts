// Node 20 has no SQLite, so there this file runs the contract for its runner on a newer Node.
import process from "node:process";
import { hasSqlite } from "../libraries.ts";

if (!hasSqlite) {
  Object.assign(process.env, { RUNNERS: "^SQLite", ON_NEWER_NODE: "1" });
  await import("../../durable/newer-node/switch.ts");
}
if (process.env.ON_NEWER_NODE) await import("../databases.test.ts");
