// What this subject offers to those above it. None of it is public.
export { Secrets, type SecretSet } from "./echoes.ts";
export { currentFlow, type Flow, type FlowStorage, flowStorage, withSecrets } from "./flow.ts";
export { formatEntries, formatValue, isErrorSnapshot } from "./format.ts";
export { mask } from "./json.ts";
export { shapeOf } from "./kinds.ts";
export { copyJson } from "./json.ts";
export { captureCall, isTakingSnapshot, MaskedCall } from "./masked-call.ts";
export { isSame, maskingNames, pickMasking, type Settings, settingsFor } from "./options.ts";
export { declareParameters, parametersOf } from "./parameters.ts";
export { cut, printable } from "./plain-text.ts";
export { readCall, readOutcome } from "./read-call.ts";
export { redactionFor } from "./redaction.ts";
export { snapshotAlone } from "./snapshot.ts";
export { secretScope } from "./secret-scope.ts";
export { maskAndCut } from "./text/find-secrets.ts";
