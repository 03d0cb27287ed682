// What this subject offers to those above it. It is no entry point of its own.
export { maxTimerMs, type OptionChecker, optionChecker } from "./option-checker.ts";
export { type Placement, placementKeys } from "./placement.ts";
export { received, receivedWord } from "./received.ts";
