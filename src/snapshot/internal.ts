// What this subject offers to those above it. None of it is public.
export { cut } from "./cut.ts";
export { maskingNames, pickMasking } from "./masking.ts";
export { parametersOf } from "./parameters/names.ts";
export { printable } from "./printable.ts";
export { redactionFor } from "./redaction/redaction.ts";
