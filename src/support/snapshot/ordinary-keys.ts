import { sourceNamesOf } from "./parameters.ts";
import { hasPlaceRule } from "./places.ts";
import type { Redaction } from "./redaction.ts";
import { cuesIn } from "./text/find-secrets.ts";

const maxRemembered = 2000;
/** No limit cuts such a key, and none of the keys that a snapshot adds or alters looks like it. */
const plainKey = /^[\w-]{1,64}$/;

/**
 * Remembers the keys of objects to which no rule applies: they name no secret and contain none.
 * Most keys are such, and one look-up here saves asking each rule.
 */
export class OrdinaryKeys {
  readonly #redaction: Redaction;
  readonly #verdicts = new Map<string, boolean>();

  constructor(redaction: Redaction) {
    this.#redaction = redaction;
  }

  has(key: string): boolean {
    return this.#verdicts.get(key) ?? this.#judge(key);
  }

  #judge(key: string): boolean {
    if (!plainKey.test(key)) return false;
    const redaction = this.#redaction;
    const verdict = !(key in Object.prototype) && !hasPlaceRule(key) &&
      !redaction.masksParameter(key) && !cuesIn(key).length &&
      !redaction.hasMatchIn(key) &&
      !sourceNamesOf(key).some((name) => redaction.mayEndPath(name));
    if (this.#verdicts.size >= maxRemembered) this.#verdicts.clear();
    this.#verdicts.set(key, verdict);
    return verdict;
  }
}

const byRedaction = new WeakMap<Redaction, OrdinaryKeys>();

export function ordinaryKeysOf(redaction: Redaction): OrdinaryKeys {
  let keys = byRedaction.get(redaction);
  if (!keys) byRedaction.set(redaction, keys = new OrdinaryKeys(redaction));
  return keys;
}
