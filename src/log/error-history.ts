import type { Json } from "../snapshot/mod.ts";

/** The history of one throw of an error. */
export interface ErrorHistory {
  /** Stands for this throw at every level that it passes. Those of its causes follow. */
  readonly origins: readonly object[];
  /** The whole chain, innermost first, with the callers that the error has yet to reach. */
  lines(maskArguments: (args: Json) => Json): string[];
}

/** `callweave/trace` fills this in and `callweave/log` reads it, each in the caller's context. */
export const errorHistory: {
  find?: (error: unknown) => ErrorHistory | undefined;
  /** Masks the secrets of the calls in progress. */
  callers?: () => { maskEchoes(json: Json): Json } | undefined;
} = {};
