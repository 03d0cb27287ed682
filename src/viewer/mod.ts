// What this subject offers to those above it. It is no entry point of its own.
export { GENERATOR, pageFor } from "./document.ts";
export { readTrace } from "./read-trace.ts";
