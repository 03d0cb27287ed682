// What this subject offers to those above it. It is no entry point of its own.
export { readTrace } from "./read-trace.ts";
export { writeChromeTrace } from "./write-chrome-trace.ts";
export { writePage } from "./write-page.ts";
