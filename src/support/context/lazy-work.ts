// A lazy query, a generator or an Observable does its work after `withContext` has returned it. The
// first two are patched rather than wrapped, so that the caller gets the very object that was made.
import {
  hasEngineThen,
  interceptSteps,
  interceptSubscriptions,
  isFreshObservable,
  type Runner,
  sharedState,
} from "../../core/internal.ts";
import { currentScope, runInScope, type Scope } from "./scope.ts";

type Method = (this: unknown, ...args: unknown[]) => unknown;
type Members = Record<PropertyKey, unknown>;

/** The ways to run a query of knex, Drizzle, Prisma, Mongoose or postgres.js. */
const queryMethods = [
  ...["then", "catch", "finally", "exec", "execute"],
  ...["stream", "pipe", "asCallback", Symbol.asyncIterator],
];

const claims = /* @__PURE__ */ sharedState(
  "context.claims",
  new WeakMap<object, { scope: Scope; undo(): void }>(),
);
const shared = /* @__PURE__ */ sharedState("context.sharedWork", new WeakSet<object>());

const runnerIn = (scope: Scope | undefined): Runner => (work) => runInScope(scope, work);

/** Makes `result` do its work in `scope`, if it has work left to do. Returns what the caller gets. */
export function followLazyWork(result: object, scope: Scope): object {
  if (isFreshObservable(result)) {
    return interceptSubscriptions(result, runnerIn(scope), () => runnerIn(currentScope()));
  }
  try {
    const { then, next } = result as Members;
    if (typeof then === "function") {
      if (!hasEngineThen(result)) followQuery(result, scope);
    } else if (typeof next === "function") {
      if (Symbol.iterator in result || Symbol.asyncIterator in result) {
        followIterator(result, scope);
      }
    }
  } catch {
    // A strict proxy throws at a key that it does not know. It is a plain result.
  }
  return result;
}

/** The innermost scope that returns it has it. If another does too, neither has it from then on. */
function mayClaim(work: object, scope: Scope): boolean {
  const claim = claims.get(work);
  if (claim && claim.scope.serial < scope.serial) {
    // There is no telling whose turn comes next.
    shared.add(work);
    claim.undo();
  }
  return !claim && !shared.has(work);
}

function followIterator(iterator: object, scope: Scope): void {
  if (!mayClaim(iterator, scope)) return;
  const inTurn = (iterator as Members)[Symbol.toStringTag] === "AsyncGenerator" && createQueue();
  claims.set(iterator, { scope, undo: () => claims.delete(iterator) });
  interceptSteps(iterator, (step) => {
    if (shared.has(iterator)) return step();
    const inScope = () => runInScope(scope, step);
    return inTurn ? inTurn(inScope as () => Promise<unknown>) : inScope();
  });
}

/** An async generator has a queue of its own, but Deno runs the steps in it with no context. */
function createQueue(): (step: () => Promise<unknown>) => Promise<unknown> {
  let last: Promise<unknown> | undefined;
  return (step) => {
    const current = last = last ? last.then(step, step) : step();
    return current.finally(() => {
      if (last === current) last = undefined;
    });
  };
}

/** Only its next run is this scope's, since a query may be kept and run again by other requests. */
function followQuery(query: object, scope: Scope): void {
  if (!mayClaim(query, scope)) return;
  const restore = patch(query, queryMethods, (method, self, args, key) => {
    if (claims.get(query)?.scope === scope) undo();
    const caller = currentScope();
    // Before its callback, Bluebird's `catch` takes the classes of the errors to catch.
    const callbacks = args.map((arg, index) =>
      typeof arg === "function" && (key === "then" || index === args.length - 1)
        ? bind(arg as Method, caller)
        : arg
    );
    return runInScope(scope, () => method.apply(self, callbacks));
  });
  function undo(): void {
    claims.delete(query);
    restore();
  }
  claims.set(query, { scope, undo });
}

function bind(callback: Method, scope: Scope | undefined): Method {
  return new Proxy(callback, {
    apply: (_, self, args) => runInScope(scope, () => callback.apply(self, args)),
  });
}

/** Sends the calls of those methods that `target` has through `around`, and returns the undo. */
function patch(
  target: object,
  keys: readonly PropertyKey[],
  around: (method: Method, self: unknown, args: unknown[], key: PropertyKey) => unknown,
): () => void {
  const replaced = new Map<PropertyKey, PropertyDescriptor | undefined>();
  for (const key of keys) {
    const method = key in target && (target as Members)[key];
    if (typeof method !== "function") continue;
    const own = Reflect.getOwnPropertyDescriptor(target, key);
    const value: Method = function (...args) {
      return around(method as Method, this, args, key);
    };
    const descriptor = { value, writable: true, configurable: true, enumerable: !!own?.enumerable };
    if (Reflect.defineProperty(target, key, descriptor)) replaced.set(key, own);
  }
  return () => {
    for (const [key, own] of replaced) {
      if (own) Reflect.defineProperty(target, key, own);
      else Reflect.deleteProperty(target, key);
    }
  };
}
