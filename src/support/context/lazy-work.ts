// A lazy query, a generator or an Observable does its work after `withContext` has returned it.
import { type Runner, sharedState } from "../../core/internal.ts";
import { followerOf, queryBuilders, thenables } from "../lazy/mod.ts";
import { currentScope, runInScope, type Scope } from "./scope.ts";

/** The scope that each piece of work is bound to. `null` means that several have returned it. */
const owners = /* @__PURE__ */ sharedState("context.owners", new WeakMap<object, Scope | null>());

const runnerIn = (scope: Scope | undefined): Runner => (work) => runInScope(scope, work);

/**
 * Lazy work runs in the innermost context that returned it. If two contexts return the same query
 * or generator, it runs in neither, because we cannot tell which is meant.
 */
export function keepContext(result: object, scope: Scope): unknown {
  const owner = owners.get(result);
  if (owner && owner.serial < scope.serial) owners.set(result, null);
  if (owner !== undefined) return result;

  const follower = followerOf(result);
  if (!follower) return result;
  const isQuery = follower === thenables || follower === queryBuilders;
  const bound = follower.bind(result, {
    run(work) {
      if (owners.get(result) === null) return work();
      // A query is bound for one run, and may then be kept and returned by another context.
      if (isQuery) owners.delete(result);
      return runInScope(scope, work);
    },
    captureCaller: () => runnerIn(currentScope()),
  });
  // An Observable is replaced rather than patched, so others can still use the original.
  if (bound === result) owners.set(result, scope);
  return bound;
}
