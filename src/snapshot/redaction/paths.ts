import { matchesGlob } from "../../core/internal.ts";
import { plainSpelling } from "./secret-names.ts";

/** The keys and array indexes that lead to a value. */
export type Path = (string | number)[];

/** `cards[*].number` and `cards.*.number` are the same path. */
export function parsePath(text: string): string[] {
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
export function matchesPath(pattern: readonly string[], path: Path): boolean {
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
