// What this subject offers to those above it. It is no entry point of its own.
export { check, once, problemWith, received, receivedWord, refusal, showing } from "./check.ts";
export { asGuard, checkAspectOptions, type Placement } from "./placement.ts";
export {
  limit,
  maxTimerMs,
  objectWith,
  oneOf,
  optionsOf,
  pathOf,
  satisfying,
  unchecked,
  wholeNumber,
} from "./schemas.ts";
