// What this subject offers to those above it. None of it is public.
export { callStack, type Frame, ownFrame } from "./call-stack.ts";
export { classLabels, packageOf, unlistedAspects } from "./class-labels.ts";
export { noteTracking } from "./tracked-methods.ts";
