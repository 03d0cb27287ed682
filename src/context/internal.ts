// What this subject offers to those above it. None of it is public.
export { snapshotContext } from "./context-snapshot.ts";
export { ambient, type Context } from "./current.ts";
export { claimDelivery } from "./delivered-payload.ts";
