// What the layers above may use of the core, besides its public names, `values.ts` and `types/`.
// Only `reach`, which plugs into the core, imports its other files.
export { sharedState, version } from "./copies.ts";
export { Mirror } from "./mirror.ts";
export type {
  AdvisedObject,
  AsyncScope,
  Info,
  Match,
  Method,
  ResultFollower,
  ResultOptions,
  Runner,
  Selector,
  Settle,
  Step,
  TargetKind,
} from "./model.ts";
export { methodOfWrapper } from "./method.ts";
export { recordOf } from "./object.ts";
export { compilePointcut, isGlob, matchesGlob, partsOf } from "./pointcut.ts";
export { describeError, errorPrinter } from "./print-error.ts";
export { registries } from "./registry.ts";
export { followError, followResult, listening } from "./results.ts";
export { undoable } from "./undo.ts";
