import { matchesGlob } from "../core/internal.ts";
import { received } from "../options/mod.ts";
import { mayBeRenamed, sourceNamesOf } from "./parameters.ts";
import { isSecretName, plainSpelling } from "./secret-names.ts";

const maxRemembered = 2000;
const maxNameLength = 256;

/** Decides which keys are masked: the usual secrets, and the user's `redact` list. */
export class Redaction {
  readonly entries: readonly (string | RegExp)[];
  readonly #keys = new Set<string>();
  readonly #patterns: RegExp[] = [];
  readonly #paths: string[][] = [];
  readonly #verdicts = new Map<string, boolean>();
  readonly #parameterVerdicts = new Map<string, boolean>();

  constructor(entries: readonly (string | RegExp)[]) {
    this.entries = [...entries];
    for (const entry of entries) {
      // With these flags a RegExp remembers where it stopped, and would miss every other key.
      if (entry instanceof RegExp) {
        this.#patterns.push(new RegExp(entry, entry.flags.replace(/[gy]/g, "")));
      } else if (typeof entry === "string" && entry) {
        this.#keys.add(plainSpelling(entry));
        if (/[.*[]/.test(entry)) this.#paths.push(parsePath(entry));
      } else {
        throw new TypeError(
          `Cannot take a snapshot: redact takes keys, paths and RegExps, got ${received(entry)}`,
        );
      }
    }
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
    const parameter = path[0] === "args" && typeof path[1] === "string" ? path[1] : undefined;
    if (parameter !== undefined && path.length === 2) {
      if (this.masksParameter(parameter)) return true;
    } else if (typeof key === "string" && this.masksKey(key)) return true;
    for (const pattern of this.#paths) if (matchesPath(pattern, path)) return true;
    if (parameter === undefined || !this.#paths.length || !mayBeRenamed(parameter)) return false;
    return sourceNamesOf(parameter).some((name) =>
      this.#paths.some((pattern) => matchesPath(pattern, ["args", name, ...path.slice(2)]))
    );
  }

  #judge(key: string): boolean {
    return isSecretName(key) || this.#keys.has(plainSpelling(key)) ||
      this.#patterns.some((pattern) => pattern.test(key));
  }
}

let standard: Redaction | undefined;
const compiled = new WeakMap<object, Redaction>();

export function redactionFor(entries: readonly (string | RegExp)[] | undefined): Redaction {
  if (entries !== undefined && !Array.isArray(entries)) {
    throw new TypeError(
      `Cannot take a snapshot: redact must be an array, got ${received(entries)}`,
    );
  }
  if (!entries?.length) return standard ??= new Redaction([]);
  let redaction = compiled.get(entries);
  const known = redaction?.entries;
  if (known?.length !== entries.length || known.some((entry, index) => entry !== entries[index])) {
    compiled.set(entries, redaction = new Redaction(entries));
  }
  return redaction!;
}

/** The keys and array indexes that lead to a value. */
export type Path = (string | number)[];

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
