// What this subject offers to those above it. None of it is public.
export { failureOf, phraseOf } from "./failure.ts";
