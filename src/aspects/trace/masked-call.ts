import { sharedState } from "../../core/internal.ts";
import type { Call } from "../../core/mod.ts";
import {
  type CallSnapshot,
  type Json,
  snapshotCall,
  type SnapshotOptions,
} from "../../support/snapshot/mod.ts";

/** Arguments by parameter name. */
export type Arguments = Record<string, Json>;
/** Each one knows the secrets of one call. */
type Mask = CallSnapshot["snapshot"];

const maxCallerMasks = 32;
const maxCalleeMasks = 8;
const maxCallersTold = 64;
const noMasks: readonly Mask[] = [];
const snapshots = /* @__PURE__ */ sharedState("trace.snapshots", { inProgress: 0 });

export const isTakingSnapshot = (): boolean => snapshots.inProgress > 0;

function quietly<Result>(work: () => Result): Result {
  snapshots.inProgress++;
  try {
    return work();
  } finally {
    snapshots.inProgress--;
  }
}

function hasSecret(json: Json): boolean {
  if (typeof json === "string") return json.includes("***");
  return typeof json === "object" && json !== null && Object.values(json).some(hasSecret);
}

/**
 * The arguments of a call as they were passed. What one call of a chain holds as a secret is masked
 * in the others too, under whatever name they get it.
 */
export class MaskedCall {
  args: Arguments;
  readonly #own: Mask;
  /** Of this call and its callers, where they have secrets: the outermost and the nearest. */
  readonly #outerMasks: readonly Mask[];
  /** Of the latest calls further in whose secrets have reached this one. */
  #innerMasks: readonly Mask[];
  #caller: MaskedCall | undefined;

  constructor(call: Pick<Call, "args">, limits: SnapshotOptions, caller: MaskedCall | undefined) {
    const { args, snapshot } = quietly(() => snapshotCall(call, limits));
    this.#own = snapshot;
    this.#caller = caller;
    this.#outerMasks = caller ? caller.#outerMasks : noMasks;
    this.#innerMasks = caller ? caller.#innerMasks : noMasks;
    this.args = this.maskEchoes(args) as Arguments;
    if (!hasSecret(args)) return;
    const masks = this.#outerMasks = [...this.#outerMasks, snapshot];
    if (masks.length > maxCallerMasks) masks.splice(maxCallerMasks / 2, 1);
    for (let left = maxCallersTold; caller && left--; caller = caller.#caller) {
      const masked = snapshot(caller.args, "") as Arguments;
      if (JSON.stringify(masked) === JSON.stringify(caller.args)) continue;
      caller.args = masked;
      caller.#adopt([snapshot]);
    }
  }

  /** The result or error. The caller gets that value, so it is told of the secrets in it. */
  outcome(value: unknown, key: "result" | "error"): Json {
    const json = this.maskEchoes(quietly(() => this.#own(value, key)));
    if (this.#caller && hasSecret(json)) this.#caller.#adopt([...this.#innerMasks, this.#own]);
    return json;
  }

  /** `json` with each secret that is known to this call masked. */
  maskEchoes(json: Json): Json {
    if (json === null || typeof json === "boolean") return json;
    for (const mask of this.#outerMasks) json = mask(json, "");
    for (const mask of this.#innerMasks) json = mask(json, "");
    return json;
  }

  /** Lets go of the caller, so that calls which start one another for ever form no chain. */
  end(): void {
    this.#caller = undefined;
  }

  #adopt(masks: Mask[]): void {
    this.#innerMasks = [...new Set([...this.#innerMasks, ...masks])].slice(-maxCalleeMasks);
  }
}
