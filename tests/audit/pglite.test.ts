import { after } from "node:test";
import { PGlite } from "@electric-sql/pglite";
import { testTables } from "./table-checks.ts";

let database;
testTables("PGlite", () => database ??= new PGlite());
after(() => database?.close());
