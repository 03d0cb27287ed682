// What the runtime needs of the rewriter. It loads no parser.
export {
  idIn,
  registryKey,
  type Send,
  signals,
  type Slot,
  type WovenFunction,
  type WovenModule,
} from "./format.ts";
