// A child's side of child.ts.
import process from "node:process";
import { createInterface } from "node:readline";

export const settings = JSON.parse(process.argv[2]);
export const tell = (message) => console.log(JSON.stringify(message));

/** Says "ready", and hears the parent until it is gone. */
export function serve(onMessage = () => {}) {
  createInterface({ input: process.stdin })
    .on("line", (line) => onMessage(JSON.parse(line)))
    .on("close", () => process.exit());
  tell("ready");
}
