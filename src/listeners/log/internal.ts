// What this subject offers to those above it. None of it is public.
export {
  addHistorySource,
  type ErrorHistory,
  historyLines,
  type HistorySource,
} from "./history.ts";
export { type Fields, textLogger } from "./logger.ts";
export { formatEntries, formatValue } from "./pretty.ts";
export { trimStacks, wasLoggedInFull } from "./stacks.ts";
export { createWriter, type Writer } from "./writer.ts";
