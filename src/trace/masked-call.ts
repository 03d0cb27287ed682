import type { Call } from "../core/mod.ts";
import {
  type CallSnapshot,
  type Json,
  snapshotCall,
  type SnapshotOptions,
} from "../snapshot/mod.ts";

/** Arguments by parameter name. */
export type Arguments = Record<string, Json>;
type Mask = CallSnapshot["snapshot"];

/** Calls with secrets of their own that one call remembers: the outermost and the nearest. */
const maxMasks = 16;
const noMasks: readonly Mask[] = [];
let snapshotsInProgress = 0;

export const isTakingSnapshot = (): boolean => snapshotsInProgress > 0;

function quietly<Result>(work: () => Result): Result {
  snapshotsInProgress++;
  try {
    return work();
  } finally {
    snapshotsInProgress--;
  }
}

function hasMask(json: Json): boolean {
  if (typeof json === "string") return json.includes("***");
  return typeof json === "object" && json !== null && Object.values(json).some(hasMask);
}

/**
 * The arguments of a call as they were passed. What one call of a chain holds as a secret is masked
 * in the others too, under whatever name they get it.
 */
export class MaskedCall {
  args: Arguments;
  readonly #own: Mask;
  #masks: readonly Mask[];
  #caller: MaskedCall | undefined;

  constructor(call: Pick<Call, "args">, limits: SnapshotOptions, caller: MaskedCall | undefined) {
    const { args, snapshot } = quietly(() => snapshotCall(call, limits));
    this.#own = snapshot;
    this.#caller = caller;
    this.#masks = caller ? caller.#masks : noMasks;
    this.args = this.#maskEchoes(args, "args") as Arguments;
    if (!hasMask(args)) return;
    this.#remember(snapshot);
    for (let left = 64; caller && left--; caller = caller.#caller) caller.#learn(snapshot);
  }

  /** A result, error or label, with the secrets of this call and its callers masked. */
  snapshot(value: unknown, key: string): Json {
    return this.#maskEchoes(quietly(() => this.#own(value, key)), key);
  }

  /** Lets go of the callers, so that calls which start one another for ever form no chain. */
  end(): void {
    this.#caller = undefined;
  }

  #maskEchoes(json: Json, key: string): Json {
    for (const mask of this.#masks) if (mask !== this.#own) json = mask(json, key);
    return json;
  }

  #remember(mask: Mask): void {
    const masks = [...this.#masks, mask];
    if (masks.length > maxMasks) masks.splice(maxMasks / 2, 1);
    this.#masks = masks;
  }

  #learn(mask: Mask): void {
    const args = mask(this.args, "args") as Arguments;
    if (JSON.stringify(args) === JSON.stringify(this.args)) return;
    this.args = args;
    this.#remember(mask);
  }
}
