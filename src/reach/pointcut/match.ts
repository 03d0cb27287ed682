import type { Call } from "../../core/mod.ts";

/** Whether a method is selected, or a function that decides it for each call. */
export type Match = boolean | ((call: Call) => boolean);

/** What every part of an expression compiles to. */
export type Test<Subject> = (subject: Subject) => Match;

export function not<Subject>(test: Test<Subject>): Test<Subject> {
  return (subject) => {
    const match = test(subject);
    return typeof match === "function" ? (call) => !match(call) : !match;
  };
}

export const allOf = <Subject>(tests: Test<Subject>[]): Test<Subject> => joined(tests, false);
export const anyOf = <Subject>(tests: Test<Subject>[]): Test<Subject> => joined(tests, true);

/** One `decisive` answer settles it, so a method that is ruled out costs nothing per call. */
function joined<Subject>(tests: Test<Subject>[], decisive: boolean): Test<Subject> {
  if (tests.length === 1) return tests[0]!;
  return (subject) => {
    const open: ((call: Call) => boolean)[] = [];
    for (const test of tests) {
      const match = test(subject);
      if (match === decisive) return decisive;
      if (typeof match === "function") open.push(match);
    }
    if (open.length <= 1) return open[0] ?? !decisive;
    return (call) => {
      for (const match of open) if (match(call) === decisive) return decisive;
      return !decisive;
    };
  };
}
