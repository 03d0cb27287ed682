// What kind of failure an error is, and the base classes of our own errors.
export {
  frameworkStatus,
  isControlFlow,
  isMarkedExpected,
  isNextSignal,
  isRedirect,
  isStatus,
} from "./expected.ts";
export {
  codeOf,
  isPassingFailure,
  surviveLostConnections,
  tellsOfAbort,
  wrapError,
} from "./postgres.ts";
export { errorWithStatus, SharedError } from "./base-classes.ts";
export { describeError } from "../../core/internal.ts";
