// What this subject offers to those above it. None of it is public.
export { type ErrorHistory, errorHistory } from "./error-history.ts";
export { trimStacks } from "./writing/error-snapshot.ts";
export { formatEntries, formatValue } from "./writing/format-value.ts";
export { wasLoggedInFull } from "./writing/logged-errors.ts";
export { createWriter, type Fields, type Writer } from "./writing/writer.ts";
