// What this subject offers to those above it. None of it is public.
export { type ChromeCall, chromeEvents } from "./recorders/chrome-trace.ts";
