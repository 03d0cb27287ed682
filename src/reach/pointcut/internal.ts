// What this subject offers to those above it. None of it is public.
export { asyncKindOf } from "./async-functions.ts";
export { addTracker, type CallTracker, type Frame, frameOf, setFrame } from "./call-tracking.ts";
export { labelClass, labelsOf, nameWovenClass, packageOf, wovenSubclassesOf } from "./classes.ts";
