// What this subject offers to those above it. None of it is public, or loads a `node:` module.
export { snapshotContext } from "./context-snapshot.ts";
export { claimDelivery } from "./delivered-payload.ts";
export { type Context, currentScope, runInScope, type Scope } from "./scope.ts";
