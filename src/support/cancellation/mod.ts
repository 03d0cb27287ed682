// What this subject offers to those above it. It is no entry point of its own.
export { currentSignal, withSignal } from "./current-signal.ts";
