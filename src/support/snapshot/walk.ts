import { ownValue } from "../../core/values.ts";
import { readContainer, type Reader, summarise } from "./contents.ts";
import { type Secrets, Shown, type Span } from "./echoes.ts";
import { type Json, keptLength, mask } from "./json.ts";
import { shapeOf } from "./kinds.ts";
import { type Settings, settingsFor } from "./options.ts";
import { type OrdinaryKeys, ordinaryKeysOf } from "./ordinary-keys.ts";
import type { Place } from "./places.ts";
import type { Path } from "./redaction.ts";
import { findBoundValues, isPlainValue } from "./text/bound-values.ts";
import type { Cue } from "./text/cue-scanner.ts";
import {
  cuesIn,
  findSecrets,
  findUsersPatterns,
  lookAhead,
  maskAndCut,
} from "./text/find-secrets.ts";

/** Runs `read` on a new walk, and once more if it showed a value before it learnt to mask it. */
export function take<Result>(
  settings: Settings,
  secrets: Secrets,
  read: (walk: Walk) => Result,
): Result {
  const learn = learner(settings, secrets);
  const walk = new Walk(settings, secrets, learn);
  const first = read(walk);
  const result = walk.shown.hasLeaked() ? read(new Walk(settings, secrets, learn)) : first;
  secrets.forgetGuesses();
  return result;
}

/** Even when the budget is spent, a short text is worth more than the mark of its cut. */
const minTextLength = 64;
/** Keys are mostly the program's own words, which a weak password may happen to equal. */
export const minSecretLengthInKey = 8;
/** A bound value this long is masked in the rest of its error too. Shorter ones are often words. */
const minBoundLength = 8;
/** Such an object says who signs in, as well as with what. */
const loginKey = /(?:auth|authentication|credentials?|creds|token)$/i;

type Learn = (value: unknown, isLogin?: boolean) => void;

/** One pass over a value. It holds the limits, the way down, and what it has shown. */
export class Walk implements Reader {
  readonly settings: Settings;
  readonly secrets: Secrets;
  readonly ordinaryKeys: OrdinaryKeys;
  readonly path: Path = [];
  /** The characters that are left to write. */
  budget: number;
  /** Listing an object's keys cannot be stopped early, so it has an allowance of its own. */
  keysLeft = 2_000_000;
  readonly shown: Shown;
  isInError = false;
  readonly #ancestors: object[] = [];
  readonly #learn: Learn;
  readonly #hasValueRules: boolean;

  /** `learn` is told of each value that is masked. */
  constructor(settings: Settings, secrets: Secrets, learn: Learn) {
    this.settings = settings;
    this.secrets = secrets;
    this.ordinaryKeys = ordinaryKeysOf(settings.redaction);
    this.budget = settings.maxTotalLength;
    this.#learn = learn;
    this.#hasValueRules = settings.redaction.valueRules.length > 0;
    this.shown = new Shown(secrets);
  }

  value(value: unknown, secretItems?: ReadonlySet<number>): Json {
    if (typeof value === "string") return this.text(value);
    if (typeof value === "number" || typeof value === "bigint") return this.number(value);
    if ((typeof value === "object" && value !== null) || typeof value === "function") {
      return this.#object(value, secretItems);
    }
    if (typeof value === "symbol") return this.text(String(value));
    this.budget -= 6;
    return (value ?? null) as boolean | null;
  }

  /** The value under `key`, masked if the key, the path or its place says so. */
  child(key: string | number, value: unknown, place?: Place, isOrdinaryKey = false): Json {
    if (place === true) return this.hide(value);
    this.path.push(key);
    const json = !isOrdinaryKey && this.settings.redaction.masks(this.path)
      ? this.#masked(value)
      : this.value(value, place || undefined);
    this.path.pop();
    return json;
  }

  hide(value: unknown, isLogin?: boolean): string {
    this.#learn(value, isLogin);
    return this.note(mask);
  }

  hidesBoundValue(value: string): boolean {
    if (isPlainValue(value) || this.secrets.isInArguments(value)) return false;
    if (value.length >= minBoundLength) this.secrets.guess(value);
    return true;
  }

  /** Words of our own, which need no masking. */
  note(text: string): string {
    this.budget -= text.length + 3;
    return text;
  }

  text(text: string, maxLength: number = this.settings.maxStringLength, minSecret = 0): string {
    const limit = Math.min(maxLength, Math.max(this.budget, minTextLength));
    const searched = text.length > limit + lookAhead ? text.slice(0, limit + lookAhead) : text;
    const cues = cuesIn(searched);
    const isPlain = !cues.length && text.length <= limit && !this.isInError &&
      !this.#matchesValueRule(text) &&
      !this.secrets.mayBeIn(text);
    const result = isPlain
      ? text
      : maskAndCut(text, this.#secretsIn(searched, cues, searched !== text, minSecret), limit);
    this.shown.add(searched);
    this.budget -= Math.max(result.length, Math.min(text.length, limit)) + 3;
    return result;
  }

  #matchesValueRule(text: string): boolean {
    return this.#hasValueRules && this.settings.redaction.hasMatchIn(text);
  }

  #secretsIn(text: string, cues: readonly Cue[], isCut: boolean, minSecret: number): Span[] {
    const spans = findSecrets(text, cues, isCut, this.path, this.settings.redaction, this.secrets);
    if (this.isInError) findBoundValues(text, (value) => this.hidesBoundValue(value), spans);
    this.secrets.findIn(text, spans, minSecret);
    return spans;
  }

  key(key: string, isOrdinary = false): string {
    if (key.length < minSecretLengthInKey) return this.note(key);
    if (isOrdinary && !this.secrets.mayBeIn(key)) {
      this.shown.add(key);
      return this.note(key);
    }
    const isSafe = this.settings.redaction.masksKey(key) && /^[a-z_-]{0,32}$/i.test(key);
    return isSafe ? this.note(key) : this.text(key, 256, minSecretLengthInKey);
  }

  number(number: number | bigint): Json {
    // Writing out a BigInt takes more than linear time.
    if (typeof number === "bigint" && BigInt.asIntN(1024, number) !== number) {
      return this.note("[Cut: BigInt]");
    }
    if (this.secrets.hasNumber(number)) return this.note(mask);
    const digits = this.#hasValueRules && String(number);
    if (digits && this.#matchesValueRule(digits)) {
      const spans = findUsersPatterns(digits, this.settings.redaction);
      if (spans.length) return this.note(maskAndCut(digits, spans, Infinity));
    }
    this.shown.add(number);
    if (typeof number === "bigint") return this.note(`${number}n`);
    if (!Number.isFinite(number)) return this.note(String(number));
    this.budget -= Number.isInteger(number) && Math.abs(number) < 1e5 ? 7 : 24;
    return number || 0;
  }

  #masked(value: unknown): Json {
    const allowance = this.settings.redaction.allowance(this.path, value);
    if (allowance === Infinity) return this.value(value);
    if (!allowance || (typeof value !== "string" && typeof value !== "number")) {
      const isLogin = typeof value === "object" && loginKey.test(String(this.path.at(-1))) &&
        !this.settings.redaction.lists(this.path);
      return this.hide(value, isLogin);
    }
    const text = String(value);
    // A trace takes snapshots of snapshots.
    if (text.startsWith(mask) && text.length <= mask.length + allowance) return this.note(text);
    const kept = text.slice(text.length - keptLength(text, allowance));
    // Joining copies: a slice would keep the whole secret alive.
    return this.hide(value) + this.note([...kept].join(""));
  }

  #object(object: object, secretItems: ReadonlySet<number> | undefined): Json {
    if (this.secrets.hasObject(object)) return this.note(mask);
    if (this.#ancestors.includes(object)) return this.note("[Circular]");
    const depth = this.#ancestors.length;
    const steps = this.path.length;
    const { isInError } = this;
    try {
      if (typeof object === "function") {
        const name = ownValue(object, "name");
        return this.text(name && typeof name === "string" ? `[Function ${name}]` : "[Function]");
      }
      const shape = shapeOf(object);
      const isCut = depth >= this.settings.maxDepth || this.budget <= 0 || this.keysLeft <= 0;
      this.#ancestors.push(object);
      this.budget -= 3;
      const summary = shape.kind === "fields" ? undefined : summarise(this, object, shape);
      if (summary !== undefined) return summary;
      if (isCut) return this.note(`[Cut: ${shape.name || "Object"}]`);
      if (shape.kind === "error") this.isInError = true;
      return readContainer(this, object, shape, secretItems);
    } catch {
      this.path.length = steps;
      return this.note("[Unreadable]");
    } finally {
      this.isInError = isInError;
      if (this.#ancestors.length > depth) this.#ancestors.pop();
    }
  }
}

/** What is merely inside a masked object must leave room for the secrets that come after it. */
const maxIncidental = 300;
const minIncidentalLength = 4;
const maxBytes = 1024;
/** Beside a secret these hold everyday words, such as "admin" or "Bearer", that are no echo of it. */
const labelKey = /^(?:type|token_?type|method|mechanism|source|scope|path|kind)$/i;
/** In `credentials` or `auth`, these name a person. The calls below must still show who that is. */
const identityKey =
  /^(?:user(?:_?name)?|login|e?mail|sub|roles?|(?:user|tenant|org|account|client)_?id|tenant)$/i;

/** A walk through masked objects, whose only result is the secrets that it finds there. */
class Harvest extends Walk {
  isLogin = false;

  override child(key: string | number, value: unknown, place?: Place): Json {
    const isLabel = typeof value === "string" && value.length <= 16 && labelKey.test(String(key));
    const isIdentity = this.isLogin && identityKey.test(String(key)) &&
      (typeof value !== "object" || Array.isArray(value)) &&
      !this.settings.redaction.masks([...this.path, key]);
    const isSkipped = isLabel || isIdentity || typeof value === "function";
    return isSkipped ? this.note("") : super.child(key, value, place);
  }

  override text(text: string): string {
    // A cookie such as `lang: "en"` or `consent: "1"` would mask that word or id in every call below.
    return text.length < minIncidentalLength ? this.note("") : this.#add(text);
  }

  #add(text: string): string {
    if (this.secrets.size < maxIncidental) this.secrets.add(text);
    this.budget -= Math.min(text.length, 256) + 3;
    return "";
  }

  override key(): string {
    return this.note("");
  }

  override number(number: number | bigint): Json {
    // Small numbers are versions and counts, and would mask every 0 and 1 in the result.
    const isTelling = number >= 100 && number < 1e40;
    return isTelling ? this.#add(String(number)) : this.note("");
  }
}

/** Makes the function that adds a masked value, and whatever it holds, to `secrets`. */
function learner(settings: Settings, secrets: Secrets): Learn {
  let harvest: Harvest | undefined;
  return function learn(value, isLogin = false) {
    if (typeof value === "string") secrets.add(value);
    else if (typeof value === "number" || typeof value === "bigint") {
      // In MongoDB's `{ password: 0 }` and `{ token: 1 }`, the number is a switch.
      const isSwitch = value >= -1 && value <= 1;
      if (!isSwitch && value < 1e40 && value > -1e40) secrets.add(String(value));
    } else if (typeof value === "object" && value !== null && !secrets.hasObject(value)) {
      harvest ??= new Harvest({ ...settingsFor(), redaction: settings.redaction }, secrets, learn);
      const wasLogin = harvest.isLogin;
      harvest.isLogin = isLogin;
      if (ArrayBuffer.isView(value)) learnBytes(value, secrets);
      else harvest.value(value);
      harvest.isLogin = wasLogin;
      secrets.addObject(value);
    }
  };
}

function learnBytes(view: ArrayBufferView, secrets: Secrets): void {
  try {
    const bytes = new Uint8Array(view.buffer, view.byteOffset, Math.min(view.byteLength, maxBytes));
    secrets.add(new TextDecoder().decode(bytes));
    secrets.add(btoa(String.fromCharCode(...bytes)));
    secrets.add(Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join(""));
  } catch {
    // A detached buffer has no bytes to echo.
  }
}
