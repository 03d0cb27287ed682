import type { Entry } from "./entry.ts";
import { select, type Verdict } from "./pointcut.ts";
import type { MethodInfo } from "./types/aspect.ts";

/** An entry that applies to a method, on every call or on some. */
export interface Match {
  readonly entry: Entry;
  readonly verdict: Verdict;
}

/** A method as pointcuts see it. */
export interface Candidate {
  readonly info: MethodInfo;
  /** Wildcards, RegExps and predicates skip it. */
  readonly onlyByName: boolean;
  readonly verdicts: WeakMap<Entry, Verdict>;
}

/** Resolves a pointcut once per method. */
export function verdictOn({ info, onlyByName, verdicts }: Candidate, entry: Entry): Verdict {
  if (!verdicts.has(entry)) verdicts.set(entry, select(entry.pointcut, info, onlyByName));
  return verdicts.get(entry)!;
}

export const byOrder = ({ entry: first }: Match, { entry: second }: Match): number =>
  first.order - second.order || first.sequence - second.sequence;

/** The entries of one kind that apply to a method, outermost first. */
export function matchesOf(method: Candidate, entries: Iterable<Entry>, kinds: unknown): Match[] {
  return [...entries].flatMap((entry) => {
    let verdict;
    try {
      verdict = entry.kinds === kinds && verdictOn(method, entry);
    } catch (error) {
      // Thrown again on each call, where it fails as its advice or its listener would.
      verdict = (): never => {
        throw error;
      };
    }
    return verdict ? { entry, verdict } : [];
  }).sort(byOrder);
}
