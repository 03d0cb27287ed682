// What the runtime needs of the rewriter. It loads no parser.
export { registryKey, signals, type WovenFunction, type WovenModule } from "./format.ts";
