// What this subject offers to those above it. None of it is public.
export { ValidationError } from "./error.ts";
