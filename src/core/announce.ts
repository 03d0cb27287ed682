import { causes } from "./attempt.ts";
import { type Entry, PHASES } from "./entry.ts";
import type { Hub, Route } from "./hub.ts";
import { observe, type Step } from "./observe.ts";
import { holds, isOrdinary } from "./pointcut.ts";
import { byOrder } from "./registration.ts";
import type { MethodInfo } from "./types/aspect.ts";
import { type Callable, isFunction } from "./values.ts";

let calls = 0;

/** The outermost step, which tells listeners what the caller passed and got; `next` if none listens. */
export const announce = (
  next: Step,
  info: MethodInfo,
  entries: Entry[],
  { attempt, routesOf }: Hub,
  isAsync: boolean,
): Step => {
  const hasRoutes = isOrdinary(info) && PHASES.some((phase) => routesOf("call:" + phase)[0]);
  const listeners = entries.filter(({ kinds, select }) =>
    kinds === PHASES && attempt(select as Callable, info, "call:start", causes)
  );
  const isConditional = listeners.some(({ select, filter }) => filter || isFunction(select(info)));

  const send = (
    event: unknown,
    audience: Route[],
    from: unknown[],
    type: string,
    phase: string,
  ): void => {
    if (hasRoutes) audience = [...audience, ...routesOf(type)].sort(byOrder);
    for (const { source, hear } of audience) {
      if (!from.includes(source)) attempt(hear, event, type, [source, ...from], phase);
    }
  };

  return !hasRoutes && !listeners[0] ? next : (call) => {
    const from = causes;
    const audience = !isConditional
      ? listeners
      : listeners.filter(({ source, select, filter }) =>
        !from.includes(source) &&
        attempt(
          () => holds(select(info), call) && (!filter || filter(call)),
          call,
          "call:start",
          [source, ...from],
        )
      );
    if (!hasRoutes && !audience[0]) return next(call);

    const { target, name, method, fn } = call;
    const id = ++calls;
    const time = Date.now();
    const args = [...call.args];
    send(
      (call as { event: unknown }).event = { id, time, target, name, method, args, fn },
      audience,
      from,
      "call:start",
      "start",
    );
    const startedAt = performance.now();
    // Spelled out, since spreading the start event takes longer than the rest of this step.
    return observe(next, call, (_, ok, value) => {
      const durationMs = performance.now() - startedAt;
      if (ok) {
        send(
          { id, time, target, name, method, args, fn, durationMs, result: value },
          audience,
          from,
          "call:return",
          "return",
        );
      } else {
        send(
          { id, time, target, name, method, args, fn, durationMs, error: value },
          audience,
          from,
          "call:throw",
          "throw",
        );
      }
    }, isAsync);
  };
};
