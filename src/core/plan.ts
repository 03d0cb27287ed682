// Works out the chain of steps that the calls of a method go through.
import { type Method, registrationsOn } from "./advised.ts";
import { announce, type Match } from "./announce.ts";
import { beforeAndAfter, type Hook, hooksOf } from "./before-after.ts";
import { running } from "./delivery.ts";
import { callTypes } from "./hub.ts";
import { holds, isOrdinary, type Verdict } from "./pointcut.ts";
import { ensure } from "./refuse.ts";
import type { Registration } from "./registration.ts";
import { type Manner, type Step, stepMakers } from "./step.ts";
import type { Aspect } from "./types/aspect.ts";
import type { CallListeners } from "./types/call.ts";
import type { Callable } from "./values.ts";
import { byOrder } from "./order.ts";

/** Whether a registration selects a method, under any of its names. */
export function verdictOn(registration: Registration, { info, aliases, inner }: Method): Verdict {
  const verdict = aliases.reduce<Verdict>(
    (verdict, alias) => verdict || registration.select(alias),
    registration.select(info),
  );
  // A nested object that has joined the bus by itself runs its share of the bus's advice.
  const furtherIn = inner?.object.hub.registrations.has(registration) &&
    verdictOn(registration, inner);
  if (!verdict || !furtherIn) return verdict;
  return furtherIn !== true && ((call) => holds(verdict, call) && !furtherIn(call));
}

export const isHeardByBus = ({ object, info, aliases, inner }: Method): boolean =>
  inner?.object.hub !== object.hub && [info, ...aliases].some(isOrdinary);

/** Async scopes outermost, then listeners, then advice from the outside in, then the function. */
export function planOf(method: Method, manner: Manner): Step {
  const { object } = method;
  const invoke = object.hub.guest?.lastStepOf(method) ?? method.invoke;
  const { supervisor, audienceOf } = object.hub;
  const advice: Match[] = [];
  const listeners: Match[] = [];
  const scopes: [source: CallListeners, isSelected: boolean][] = [];
  for (const registration of registrationsOn(object).sort(byOrder)) {
    // A listener must not break a call, even by a pointcut that throws.
    const ask = (): Verdict => verdictOn(registration, method);
    const verdict = registration.isAdvice
      ? ask()
      : supervisor.consult(ask, "call:start", running.cause) as Verdict;
    if (registration.source?.asyncScope) scopes.push([registration.source, !!verdict]);
    if (!verdict) continue;
    registration.hasMatched = true;
    (registration.isAdvice ? advice : listeners).push({ registration, verdict });
  }
  const subscribers = isHeardByBus(method) ? callTypes.map(audienceOf) : [];
  for (const source of new Set(subscribers.flat().map(({ source }) => source as CallListeners))) {
    if (source.asyncScope) scopes.push([source, true]);
  }
  const isHeard = listeners.length + subscribers.flat().length > 0;
  const advised = layer(advice, invoke, method, isHeard ? { isAsync: manner.isAsync } : manner);
  const plan = isHeard ? announce(listeners, subscribers, supervisor, advised, manner) : advised;
  return scopes.reduceRight<Step>((next, [source, isSelected]) => (call) => {
    const ask = () => source.asyncScope!(call, isSelected);
    const run = supervisor.consult(ask, "call:start", running.cause, source) as Callable;
    return run ? run(() => next(call)) : next(call);
  }, plan);
}

/** Puts `advice` around `invoke`, from the inside out. */
function layer(advice: Match[], invoke: Step, method: Method, outermost: Manner): Step {
  const { info } = method;
  const { isAsync } = outermost;
  const manner = { isAsync };
  const guarded = (step: Step): Step => isAsync ? alwaysPromising(step) : step;
  let step = invoke;
  // Before and after advice gathers here, until something else makes a step of it.
  let hooks: Hook[] = [];

  function closeRun(): Step {
    if (hooks.length > 0) step = beforeAndAfter(hooks, step, manner);
    hooks = [];
    return step;
  }

  for (const { registration, verdict } of [...advice].reverse()) {
    const aspect = registration.source as Aspect;
    const bypass = typeof verdict === "function" && closeRun();
    hooks.unshift(...hooksOf(aspect));
    if (aspect.around) {
      const makeStep = stepMakers.get(aspect.around);
      step = guarded(makeStep?.(closeRun(), info, manner, method) ?? around(aspect, closeRun()));
    }
    if (bypass) {
      const advised = closeRun();
      step = guarded((call) => verdict(call) ? advised(call) : bypass(call));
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

/** Advice may throw or give a plain value, where an `async` method never does. */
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
