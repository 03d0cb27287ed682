// The contract on each library's further drivers. better-sqlite3 needs a newer Node than 20.
import "../durable/newer-node/switch.ts";
import process from "node:process";
import { FURTHER_DRIVERS } from "./libraries.ts";

process.env.RUNNERS ??= FURTHER_DRIVERS;
await import("./databases.test.ts");
