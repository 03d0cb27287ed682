// Results that do their work later than the transaction of the method that returns them.
import { type Callable, define } from "../core/internal.ts";
import { currentScopes, inScopes, Scope } from "./scope.ts";

type Members = Record<PropertyKey, unknown>;

const isGeneratorTag = (tag: unknown): boolean => tag === "Generator" || tag === "AsyncGenerator";

/** Which kind it is. A Subject runs nothing when it is subscribed to, so it is none. */
export function lazyKindOf(result: unknown): "Observable" | "generator" | undefined {
  if (typeof result !== "object" || result === null) return;
  try {
    if (isGeneratorTag((result as Members)[Symbol.toStringTag])) return "generator";
    const marks = ["@@observable", (Symbol as { observable?: symbol }).observable];
    const isObservable = "pipe" in result && marks.some((mark) => mark && mark in result);
    return isObservable && !("next" in result) ? "Observable" : undefined;
  } catch {
    // A strict proxy throws at a key that it does not know. It is a plain result.
  }
}

/** The generator may yield what it has, but its body would find no transaction and use the pool. */
export function fenceGenerator(generator: object, runner: unknown, label: string): void {
  const spent = new Scope(runner);
  spent.end(true);
  spent.fence = `the generator that ${label} returned runs after the commit. ` +
    `Do that work in the method, or in a transactional call`;
  for (const key of ["next", "return", "throw"]) {
    const resume = (generator as Members)[key] as Callable;
    const fenced: Callable = (...args) =>
      inScopes([...currentScopes(), spent], () => resume.apply(generator, args));
    define(generator, key, fenced);
  }
}
