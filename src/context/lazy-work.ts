// A lazy query or a generator does its work after `withContext` has returned it. It is patched
// rather than wrapped, so that the caller gets the very object that was made.
import { currentScope, runInScope, type Scope } from "./scope.ts";

type Method = (this: unknown, ...args: unknown[]) => unknown;
type Members = Record<PropertyKey, unknown>;

const iteratorMethods = ["next", "return", "throw"];
/** The ways to run a query of knex, Drizzle, Prisma, Mongoose or postgres.js. */
const queryMethods = [
  ...["then", "catch", "finally", "exec", "execute"],
  ...["stream", "pipe", "asCallback", Symbol.asyncIterator],
];

const iterators = /* @__PURE__ */ new WeakSet<object>();
const waitingQueries = /* @__PURE__ */ new WeakMap<object, { scope: Scope; undo(): void }>();
const sharedQueries = /* @__PURE__ */ new WeakSet<object>();

/** Makes `result` do its work in `scope`, if it has work left to do. */
export function followLazyWork(result: object, scope: Scope): void {
  try {
    const { then, next } = result as Members;
    if (then === Promise.prototype.then) return;
    if (typeof then === "function") return followQuery(result, scope);
    const isIterator = typeof next === "function" &&
      (Symbol.iterator in result || Symbol.asyncIterator in result);
    if (isIterator) followIterator(result, scope);
  } catch {
    // A strict proxy throws at a key that it does not know. It is a plain result.
  }
}

/** It belongs for good to the first scope that returned it, which is the innermost. */
function followIterator(iterator: object, scope: Scope): void {
  if (iterators.has(iterator)) return;
  iterators.add(iterator);
  const inTurn = (iterator as Members)[Symbol.toStringTag] === "AsyncGenerator" && createQueue();
  patch(iterator, iteratorMethods, (method, self, args) => {
    const step = () => runInScope(scope, () => method.apply(self, args));
    return inTurn ? inTurn(step as () => Promise<unknown>) : step();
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
  if (sharedQueries.has(query)) return;
  const waiting = waitingQueries.get(query);
  if (waiting) {
    if (waiting.scope.serial > scope.serial) return;
    // Not a nested scope, then, and there is no telling whose run comes first.
    sharedQueries.add(query);
    return waiting.undo();
  }
  const restore = patch(query, queryMethods, (method, self, args) => {
    if (waitingQueries.get(query)?.scope === scope) undo();
    const caller = currentScope();
    const callbacks = args.map((arg) =>
      typeof arg === "function" ? bind(arg as Method, caller) : arg
    );
    return runInScope(scope, () => method.apply(self, callbacks));
  });
  function undo(): void {
    waitingQueries.delete(query);
    restore();
  }
  waitingQueries.set(query, { scope, undo });
}

function bind(callback: Method, scope: Scope | undefined): Method {
  return function (...args) {
    return runInScope(scope, () => callback.apply(this, args));
  };
}

/** Sends the calls of those methods that `target` has through `around`, and returns the undo. */
function patch(
  target: object,
  keys: readonly PropertyKey[],
  around: (method: Method, self: unknown, args: unknown[]) => unknown,
): () => void {
  const replaced = new Map<PropertyKey, PropertyDescriptor | undefined>();
  for (const key of keys) {
    const method = key in target && (target as Members)[key];
    if (typeof method !== "function") continue;
    const own = Reflect.getOwnPropertyDescriptor(target, key);
    const value: Method = function (...args) {
      return around(method as Method, this, args);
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
