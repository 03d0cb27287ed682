import * as v from "valibot";
import { isRecord } from "../values.ts";
import { matchesGlob } from "../../core/internal.ts";
import { check, optionsOf, satisfying, wholeNumber } from "../options/mod.ts";
import { mayBeRenamed, sourceNamesOf } from "./parameters.ts";
import { isFactAbout, isSecretName, mayBeSecretName, plainSpelling } from "./secret-names.ts";

/**
 * An entry of `redact`. A list is compiled once, so reuse the same array.
 *
 * - `"iban"` masks that key in any spelling and at any depth, also in text and SQL.
 * - `"cards.*.number"` masks that path, starting at any depth. `*` is one key or index, or part of
 *   a key. In a call, a path may start with a parameter, `args`, `result` or `error`.
 * - `/^internal/` masks the keys that it matches.
 * - `{ value: /EMP-\d+/ }` masks each match in any string or number.
 * - `{ key, keepLast: 4 }` and `{ value, keepLast: 4 }` show the last characters of a value at
 *   least twice that long.
 *
 * @remarks An index may be left out of a path. `keepLast` overrides a default name or shape, but a
 * repeat of the value, or a match under a secret name, is still masked whole. Of two rules for one
 * key, the stricter wins.
 *
 * @example
 * ```ts
 * import { type RedactRule, snapshot } from "callweave/snapshot";
 *
 * const redact: RedactRule[] = [{ key: "iban", keepLast: 4 }, { value: /\bEMP-\d+/ }];
 * console.log(snapshot({ iban: "DE02120300000000202051", note: "for EMP-1042" }, { redact }));
 * // { iban: "***2051", note: "for ***" }
 * ```
 */
export type RedactRule =
  | string
  | RegExp
  | {
    /** A key, a dotted path, or a RegExp that is tested on keys. */
    readonly key: string | RegExp;
    readonly value?: never;
    /** How many characters to show at the end of a text or number at least twice as long. */
    readonly keepLast?: number;
  }
  | {
    /** Each match is masked, in any text or number. */
    readonly value: RegExp;
    readonly key?: never;
    /** How many characters to show at the end of a match at least twice as long. */
    readonly keepLast?: number;
  };

/** The keys and array indexes that lead to a value. */
export type Path = (string | number)[];

interface KeyRule {
  readonly matchesKey: (key: string) => boolean;
  readonly path?: readonly string[] | undefined;
  readonly keepLast: number;
}

interface ValueRule {
  readonly pattern: RegExp;
  readonly keepLast: number;
}

const action = "take a snapshot";
const maxRemembered = 2000;
const maxNameLength = 256;
const nameLike = /^(?!\d)[\w.:$/[\]-]+$/;

/** Decides which keys are masked: the usual secrets, and the user's `redact` list. */
export class Redaction {
  readonly entries: readonly RedactRule[];
  readonly valueRules: ValueRule[] = [];
  readonly #keyRules: KeyRule[] = [];
  readonly #pathRules: KeyRule[];
  /** Whether a path rule may end in an index. */
  readonly #hasIndexRule: boolean;
  readonly #verdicts = new Map<string, boolean>();
  readonly #parameterVerdicts = new Map<string, boolean>();

  constructor(entries: readonly RedactRule[]) {
    this.entries = [...entries];
    for (const entry of entries) {
      const { key, value, keepLast = 0 } = isKey(entry) ? { key: entry } : entry;
      if (value) this.valueRules.push({ pattern: withFlags(value, "g"), keepLast });
      else this.#keyRules.push(keyRule(key!, keepLast));
    }
    this.#pathRules = this.#keyRules.filter(({ path }) => path);
    this.#hasIndexRule = this.#pathRules.some(({ path }) => !/[a-z]/.test(path!.at(-1)!));
  }

  /** Stands for the user's list, if there is one. What it masks is no secret to other listeners. */
  get rules(): object | undefined {
    return this.entries.length ? this : undefined;
  }

  get hasPathRules(): boolean {
    return this.#pathRules.length > 0;
  }

  /** Whether a value is the name of a secret, as in `{ field: "password" }` or `"/db/password"`. */
  isNamedBy(value: unknown): value is string {
    return typeof value === "string" && value.length <= maxNameLength && nameLike.test(value) &&
      (this.#keyRules.length > 0 || mayBeSecretName(value)) &&
      this.masksValueAsKey(value.slice(value.lastIndexOf("/") + 1));
  }

  /** Whether one of the user's patterns matches in `text`. */
  hasMatchIn(text: string): boolean {
    for (const { pattern } of this.valueRules) if (text.search(pattern) >= 0) return true;
    return false;
  }

  /** Whether a path rule could select a value under this key or index. */
  mayEndPath(step: string | number): boolean {
    return this.#pathRules.some(({ path }) => matchesStep(path!.at(-1)!, step));
  }

  /** As `masksKey`. Values are many, and most can be turned down without being remembered. */
  masksValueAsKey(value: string): boolean {
    const letters = /^[a-z]*$/i.test(value) ? value : value.replace(/[^a-z]+/gi, "");
    return (mayBeSecretName(letters) || this.#isListed(value)) && this.masksKey(value);
  }

  /** Whether the user's own list selects `path`. */
  lists(path: Path): boolean {
    return this.#rulesFor(path).length > 0;
  }

  masksKey(key: string): boolean {
    if (key.length > maxNameLength) {
      return this.#judge(key.slice(0, maxNameLength)) || this.#judge(key.slice(-maxNameLength));
    }
    let verdict = this.#verdicts.get(key);
    if (verdict === undefined) {
      if (this.#verdicts.size >= maxRemembered) this.#verdicts.clear();
      // A key cut out of a long text would keep all that text alive: store a copy.
      this.#verdicts.set([...key].join(""), verdict = this.#judge(key));
    }
    return verdict;
  }

  /** As `masksKey`, for a name that a compiler may have changed. */
  masksParameter(name: string): boolean {
    let verdict = this.#parameterVerdicts.get(name);
    if (verdict === undefined) {
      verdict = sourceNamesOf(name).some((each) => this.masksKey(each));
      if (this.#parameterVerdicts.size >= maxRemembered) this.#parameterVerdicts.clear();
      if (name.length <= maxNameLength) this.#parameterVerdicts.set(name, verdict);
    }
    return verdict;
  }

  /**
   * Whether to mask the value at `path`, whose last step is its own key or index. In a path that
   * starts with `args`, the next step is a parameter.
   */
  masks(path: Path): boolean {
    const key = path[path.length - 1];
    if (typeof key === "string") {
      const isParameter = path.length === 2 && path[0] === "args";
      if (isParameter ? this.masksParameter(key) : this.masksKey(key)) return true;
    }
    if (!this.#pathRules.length || (typeof key === "number" && !this.#hasIndexRule)) return false;
    return spellingsOf(path).some((each) =>
      this.#pathRules.some((rule) => matchesPath(rule.path!, each))
    );
  }

  /**
   * How many of its last characters a value may show though its path is masked. Infinity for one
   * that only tells about a secret, unless the user's own list names it.
   */
  allowance(path: Path, value: unknown): number {
    const rules = this.#rulesFor(path);
    if (rules.length) return Math.min(...rules.map(({ keepLast }) => keepLast));
    return isFactAbout(path[path.length - 1]!, value) ? Infinity : 0;
  }

  #rulesFor(path: Path): KeyRule[] {
    return this.#keyRules.filter((rule) => spellingsOf(path).some((each) => selects(rule, each)));
  }

  #judge(key: string): boolean {
    return isSecretName(key) || this.#isListed(key);
  }

  #isListed(key: string): boolean {
    return this.#keyRules.length > 0 && this.#keyRules.some((rule) => rule.matchesKey(key));
  }
}

let standard: Redaction | undefined;
const compiled = new WeakMap<object, Redaction>();

export function redactionFor(entries: readonly RedactRule[] | undefined): Redaction {
  if (entries === undefined || (Array.isArray(entries) && !entries.length)) {
    return standard ??= new Redaction([]);
  }
  let redaction = compiled.get(entries);
  const known = redaction?.entries;
  if (!known || known.length !== entries.length || known.some((old, at) => old !== entries[at])) {
    check(action, rulesSchema(), entries, { name: "redact" });
    compiled.set(entries, redaction = new Redaction(entries));
  }
  return redaction!;
}

function isKey(entry: unknown): entry is string | RegExp {
  return entry instanceof RegExp || (typeof entry === "string" && entry !== "");
}

function rulesSchema(): v.GenericSchema {
  const key = satisfying(isKey, "redact takes keys, paths and RegExps");
  const rule = v.pipe(
    optionsOf({
      key: v.optional(satisfying(isKey, "must be a key, a path or a RegExp")),
      value: v.optional(v.instance(RegExp, "must be a RegExp")),
      keepLast: v.optional(wholeNumber(0)),
    }),
    v.check(({ key, value }) => !key !== !value, "a rule in redact has either a key or a value"),
  );
  return v.array(v.lazy((entry) => isRecord(entry) && !isKey(entry) ? rule : key));
}

/** With the user's own g or y, a RegExp remembers where it stopped, and would miss the next text. */
function withFlags(pattern: RegExp, flags: string): RegExp {
  return new RegExp(pattern, pattern.flags.replace(/[gy]/g, "") + flags);
}

function keyRule(key: string | RegExp, keepLast: number): KeyRule {
  if (key instanceof RegExp) {
    const pattern = withFlags(key, "");
    return { matchesKey: (name) => pattern.test(name), keepLast };
  }
  const spelling = plainSpelling(key);
  const path = /[.*[]/.test(key) ? parsePath(key) : undefined;
  // Most names differ in their first character, which spares spelling them.
  const startsAlike = (name: string) =>
    !/^[a-z\d]/i.test(name) || name[0]!.toLowerCase() === spelling[0];
  const matchesKey = (name: string) => startsAlike(name) && plainSpelling(name) === spelling;
  return { matchesKey, path, keepLast };
}

function selects(rule: KeyRule, path: Path): boolean {
  const key = path[path.length - 1];
  if (rule.path && matchesPath(rule.path, path)) return true;
  return typeof key === "string" &&
    (rule.matchesKey(key.slice(0, maxNameLength)) || rule.matchesKey(key.slice(-maxNameLength)));
}

/** `path`, and how it read in the source if it starts at a parameter that a compiler renamed. */
function spellingsOf(path: Path): Path[] {
  const parameter = path[0] === "args" ? path[1] : undefined;
  if (typeof parameter !== "string" || !mayBeRenamed(parameter)) return [path];
  return sourceNamesOf(parameter).map((name) => ["args", name, ...path.slice(2)]);
}

/** `cards[*].number` and `cards.*.number` are the same path. */
function parsePath(text: string): string[] {
  const steps = text.replace(/\[["']?|["']?\]/g, ".").split(".").map(plainSpelling).filter(Boolean);
  // A path may start at any depth already, so a leading `**` says nothing.
  if (steps[0] === "**" && steps.length > 1) steps.shift();
  if (steps.length && !steps.includes("**")) return steps;
  throw new TypeError(
    `Cannot take a snapshot: ${JSON.stringify(text)} in redact is no path. ` +
      `Write keys with dots between them, and * for any one key`,
  );
}

/** Whether `path` ends in `pattern`. The pattern may leave out array indexes. */
function matchesPath(pattern: readonly string[], path: Path): boolean {
  const matchFrom = (wanted: number, at: number): boolean => {
    if (wanted < 0) return true;
    if (at < wanted) return false;
    const step = path[at]!;
    if (matchesStep(pattern[wanted]!, step) && matchFrom(wanted - 1, at - 1)) return true;
    return typeof step === "number" && at < path.length - 1 && matchFrom(wanted, at - 1);
  };
  return matchFrom(pattern.length - 1, path.length - 1);
}

function matchesStep(glob: string, step: string | number): boolean {
  if (glob === "*" || glob === step) return true;
  return matchesGlob(glob, plainSpelling(String(step).slice(0, 256)));
}
