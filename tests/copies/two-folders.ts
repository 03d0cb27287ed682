// Runs the cases on the sources in two folders. The state is that of the one which is named first.
import process from "node:process";
import { testCopies } from "./cases.ts";
import { loadSources } from "./sources.ts";

const [first, second] = process.argv.slice(2);
testCopies("two versions", async () => [await loadSources(first), await loadSources(second)]);
