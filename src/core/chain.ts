// Builds the interceptor chain of a method: the steps that each of its calls goes through.
import { beforeAndAfter, type Hook, hooksOf } from "./before-after.ts";
import { announce, type Selected } from "./call-events.ts";
import { checkCall } from "./guards.ts";
import type { Match, Method, Registry, ResultOptions, Step } from "./model.ts";
import { registrationsOn } from "./object.ts";
import { matchOf } from "./pointcut.ts";
import { running } from "./registry.ts";
import type { Aspect } from "./types/aspect.ts";
import { byOrder } from "./undo.ts";
import { type Callable, ensure, type Members, ownValue } from "./values.ts";

/**
 * An `around` function may hold one of these under `"~step"`. The chain then has that step in its
 * place, which saves the stack three frames and the call a copy.
 */
export type StepMaker = (next: Step, method: Method, results: ResultOptions) => Step;

/** From the outside in: async scopes, listeners, advice by order, and the function. */
export function chainFor(method: Method): Step {
  const { object, results } = method;
  const { run, busListeners, watcher } = object.registry;
  const advice: Selected[] = [];
  const listening: Selected[] = [];
  /** Who asks for an async scope, and whether its pointcut selects the method. */
  const scopes = new Map<Members, boolean>();
  for (const registration of [...registrationsOn(object).sort(byOrder), busListeners]) {
    // A listener must not break a call, even by a pointcut that throws.
    const ask = (): Match => matchOf(registration, method);
    const match = registration.listeners
      ? run(ask, null, "call:start", running.cause) as Match
      : ask();
    if (registration.source?.asyncScope) scopes.set(registration.source, !!match);
    if (!match) continue;
    if (match === true || !method.info.isShared) registration.hasMatched = true;
    const listeners = registration.listeners?.();
    if (!listeners) advice.push({ registration, match, listeners: [] });
    else if (listeners.length > 0) listening.push({ registration, match, listeners });
    for (const { subscriber: { source } } of listeners ?? []) {
      if (source?.asyncScope) scopes.set(source, true);
    }
  }

  // Only the outermost step presents the result, so that advice and listeners see the target.
  const inner = { isAsync: results.isAsync, followers: results.followers };
  const invoke = watcher?.invokerOf(method) ?? method.invoke;
  let step = layer(advice, invoke, method, inner, listening.length > 0 ? inner : results);
  step = withGuardCheck(step, method);
  if (listening.length > 0) step = announce(listening, object.registry, step, results);
  for (const [source, isSelected] of [...scopes].reverse()) {
    step = inAsyncScope(source, isSelected, run, step);
  }
  return step;
}

/** Puts `advice` around `invoke`, from the inside out. */
function layer(
  advice: Selected[],
  invoke: Step,
  method: Method,
  inner: ResultOptions,
  outermost: ResultOptions,
): Step {
  let step = invoke;
  // Before and after advice gathers here, until something else needs it to be a step.
  let hooks: Hook[] = [];

  function finishHooks(): Step {
    if (hooks.length > 0) step = beforeAndAfter(hooks, step, inner);
    hooks = [];
    return step;
  }

  for (const { registration, match } of advice.reverse()) {
    const aspect = registration.source as Aspect;
    const withoutIt = typeof match === "function" && finishHooks();
    hooks.unshift(...hooksOf(aspect));
    if (aspect.around) {
      const next = finishHooks();
      const makeStep = ownValue(aspect.around, "~step") as StepMaker | undefined;
      step = likeMethod(method, makeStep?.(next, method, inner) ?? around(aspect, next));
    }
    if (withoutIt) {
      const withIt = finishHooks();
      step = likeMethod(method, (call) => match(call) ? withIt(call) : withoutIt(call));
    }
  }
  return hooks.length > 0 || outermost.present ? beforeAndAfter(hooks, step, outermost) : step;
}

function around(aspect: Aspect, next: Step): Step {
  return (call) =>
    aspect.around!(call, (args = call.args) => {
      ensure(Array.isArray(args), "an array", args);
      // A copy each time, so that a retry does not see what inner advice changed.
      return next({ ...call, args: [...args] });
    });
}

/**
 * Adds no step where every guard can do its job. Otherwise the check is made again in each call, so
 * that it fails as advice would, and passes as soon as the missing object has joined.
 */
function withGuardCheck(next: Step, method: Method): Step {
  try {
    checkCall(method);
    return next;
  } catch {
    let hasPassed = false;
    return likeMethod(method, (call) => {
      if (!hasPassed) checkCall(method, call.target);
      hasPassed = true;
      return next(call);
    });
  }
}

function inAsyncScope(
  source: Members,
  isSelected: boolean,
  run: Registry["run"],
  next: Step,
): Step {
  const ask: Callable = (call) => (source.asyncScope as Callable)(call, isSelected);
  return (call) => {
    const runInScope = run(ask, call, "call:start", { source, outer: running.cause }) as Callable;
    return runInScope ? runInScope(() => next(call)) : next(call);
  };
}

/** Advice may throw or give a plain value, where an `async` method never does. */
const likeMethod = ({ results }: Method, step: Step): Step =>
  results.isAsync ? alwaysPromising(step) : step;

export function alwaysPromising(step: Step): Step {
  return (call) => {
    try {
      const result = step(call);
      return result instanceof Promise ? result : Promise.resolve(result);
    } catch (error) {
      return Promise.reject(error);
    }
  };
}
