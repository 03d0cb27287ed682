import type { Call } from "../../core/mod.ts";

/** An answer now, or a function that gives it call by call. */
export type Verdict = boolean | ((call: Call) => boolean);

/** What every part of an expression compiles to. */
export type Test<Subject> = (subject: Subject) => Verdict;

export function not<Subject>(test: Test<Subject>): Test<Subject> {
  return (subject) => {
    const verdict = test(subject);
    return typeof verdict === "function" ? (call) => !verdict(call) : !verdict;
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
      const verdict = test(subject);
      if (verdict === decisive) return decisive;
      if (typeof verdict === "function") open.push(verdict);
    }
    if (open.length <= 1) return open[0] ?? !decisive;
    return (call) => {
      for (const verdict of open) if (verdict(call) === decisive) return decisive;
      return !decisive;
    };
  };
}
