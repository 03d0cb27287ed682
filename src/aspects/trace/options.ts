import * as v from "valibot";
import type { Aspect, Pointcut } from "../../core/mod.ts";
import {
  maskingNames,
  pickMasking,
  secretScope,
  settingsFor,
} from "../../support/snapshot/internal.ts";
import { check, optionsOf, unchecked } from "../../support/options/mod.ts";
import type { SnapshotOptions } from "../../support/snapshot/mod.ts";
import type { Masking } from "./call-stack.ts";

/** The options of every tracing aspect. */
export interface TraceOptions extends SnapshotOptions {
  /** The methods to watch. Default: `"*"`. */
  readonly pointcut?: Pointcut;
  /**
   * Lower is further out. Defaults: -1,000,000 for history, -900,000 for spans, -800,000 for
   * recorders and -700,000 for boundary errors.
   */
  readonly order?: number;
}

/** Outermost first. These see what the caller passed, a guard's veto, and three retries as one call. */
export const orders = { history: -1e6, spans: -9e5, recorder: -8e5, boundary: -7e5 } as const;

/**
 * Refuses wrong options now, not at the first call, and returns how to take snapshots.
 * `own` has the schemas of further options.
 */
export function checkOptions(
  action: string,
  options: TraceOptions,
  own: v.ObjectEntries = {},
): Masking & Pick<Aspect, "asyncScope"> {
  const placement = { pointcut: v.unknown(), order: v.optional(v.number()) };
  check(action, optionsOf({ ...own, ...placement, ...unchecked(maskingNames) }), options);
  const masking = pickMasking(options);
  const settings = settingsFor(masking);
  const scope = secretScope(settings);
  // By default the frames carry every secret, and a scope would only make the engine's stack deeper.
  const needsScope = options.pointcut !== undefined || Object.keys(masking).length > 0;
  return {
    settings,
    isOutermost: options.order === undefined,
    asyncScope: needsScope ? scope : undefined,
  };
}
