import { runProgram } from "../support/runtime.ts";

export const callweave = (args, options) => runProgram("src/cli/main.ts", args, options);
export const fixture = "tests/audit/fixtures/version-1.jsonl";
export const signedFixture = "tests/audit/fixtures/version-1-signed.jsonl";
