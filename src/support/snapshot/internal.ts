// What this subject offers to those above it. None of it is public.
export { Secrets } from "./echoes.ts";
export { maskingNames, pickMasking, settingsFor } from "./options.ts";
export { declareParameters, parametersOf } from "./parameters.ts";
export { cut, printable } from "./plain-text.ts";
export { redactionFor } from "./redaction.ts";
export { readCall, readOutcome } from "./snapshot-call.ts";
