// What this subject offers to those above it. None of it is public.
export { historyLines } from "./history.ts";
export { type Fields, textLogger } from "./logger.ts";
export { trimStacks, wasLoggedInFull } from "./stacks.ts";
export { createWriter, type Writer } from "./writer.ts";
