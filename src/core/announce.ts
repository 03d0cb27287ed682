import { causes } from "./attempt.ts";
import { type Entry, PHASES } from "./entry.ts";
import type { Hub, Route } from "./hub.ts";
import { observe, type Settle, type Step } from "./observe.ts";
import { holds, isOrdinary } from "./pointcut.ts";
import { byOrder } from "./registration.ts";
import type { MethodInfo } from "./types/aspect.ts";
import type { CallStart } from "./types/call.ts";
import { type Callable, isFunction } from "./values.ts";

/** A call that someone listens to. */
type Span = [event: CallStart, audience: Route[], from: unknown[], startedAt: number];

let calls = 0;

/** The outermost step, which tells listeners what the caller passed and got; `next` if none listens. */
export function announce(
  next: Step,
  info: MethodInfo,
  entries: Entry[],
  { attempt, routesOf }: Hub,
  isAsync: boolean,
): Step {
  const hasRoutes = isOrdinary(info) && PHASES.some((phase) => routesOf("call:" + phase)[0]);
  const listeners = entries.filter(({ kinds, select }) =>
    kinds === PHASES && attempt(select as Callable, info, "call:start", causes)
  );
  const isConditional = listeners.some(({ select, filter }) => filter || isFunction(select(info)));

  const send = (
    event: unknown,
    audience: Route[],
    type: string,
    from: unknown[],
    phase: string,
  ): void => {
    for (
      const { source, hear } of hasRoutes
        ? [...audience, ...routesOf(type)].sort(byOrder)
        : audience
    ) {
      if (!from.includes(source)) attempt(hear, event, type, [source, ...from], phase);
    }
  };

  const settle: Settle<Span> = (
    [{ id, time, target, name, method, args, fn }, audience, from, startedAt],
    ok,
    value,
  ) => {
    const durationMs = performance.now() - startedAt;
    if (ok) {
      send(
        { id, time, target, name, method, args, fn, durationMs, result: value },
        audience,
        "call:return",
        from,
        "return",
      );
    } else {send(
        { id, time, target, name, method, args, fn, durationMs, error: value },
        audience,
        "call:throw",
        from,
        "throw",
      );}
  };

  return !hasRoutes && !listeners[0] ? next : (call) => {
    const audience = !isConditional
      ? listeners
      : listeners.filter(({ source, select, filter }) =>
        !causes.includes(source) &&
        attempt(
          () => holds(select(info), call) && holds(filter ?? true, call),
          call,
          "call:start",
          [source, ...causes],
        )
      );
    if (!hasRoutes && !audience[0]) return next(call);
    const { target, name, method, args, fn } = call;
    const event = { id: ++calls, time: Date.now(), target, name, method, args: [...args], fn };
    (call as { event: unknown }).event = event;
    send(event, audience, "call:start", causes, "start");
    return observe(
      next,
      call,
      settle,
      [event, audience, causes, performance.now()] as Span,
      isAsync,
    );
  };
}
