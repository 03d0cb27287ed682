// What this subject offers to those above it. None of it is public.
export { outsideTransaction } from "./current.ts";
export { allCommitted, currentScopes, type ReturnHook, returnHooks, type Scope } from "./scope.ts";
