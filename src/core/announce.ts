import { PHASES } from "./entry.ts";
import { observe, type Observer } from "./follow.ts";
import type { Hub } from "./hub.ts";
import type { Shape, Step } from "./layer.ts";
import { byOrder, type Candidate, type Match } from "./match.ts";
import { causedBy, type Causes, causes, isCause } from "./reentry.ts";
import type { Call, CallStart } from "./types/call.ts";
import { type Callable, isFunction } from "./values.ts";

const START = 0;
const RETURN = 1;
const THROW = 2;

/** A call that someone listens to. */
interface Span {
  readonly hub: Hub;
  readonly audience: Match[];
  readonly from: Causes | undefined;
  readonly event: CallStart;
  startedAt: number;
}

let calls = 0;

/** The `bus.on` listeners of call events, in the shape of those of `onCall`. */
function subscribersOf(hub: Hub): Match[] {
  return hub.subscribers ??= PHASES.flatMap((phase, index) =>
    hub.routesOf("call:" + phase).map(({ listener, order, hear, isLive }) => {
      const handlers = [];
      handlers[index] = (event: unknown): unknown => isLive() && hear(event);
      return { entry: { order, sequence: Infinity, source: listener, handlers }, verdict: true };
    })
  );
}

export function audienceOf(method: Candidate, hub: Hub, listeners: Match[]): Match[] {
  const subscribers = subscribersOf(hub);
  return subscribers.length && !method.onlyByName
    ? [...listeners, ...subscribers].sort(byOrder)
    : listeners;
}

function wants({ entry, verdict }: Match, call: Call, hub: Hub): unknown {
  if (isCause(entry.source, causes)) return false;
  return causedBy({ listener: entry.source, outer: causes }, () => {
    try {
      return (verdict === true || (verdict as Callable)(call)) &&
        (!entry.filter || entry.filter(call));
    } catch (error) {
      hub.report(error, "call:start");
    }
  });
}

function endEvent({ event, startedAt }: Span, phase: number, value: unknown): object {
  const { id, time, target, name, method, args, fn } = event;
  const durationMs = performance.now() - startedAt;
  return phase === RETURN
    ? { id, time, target, name, method, args, fn, result: value, durationMs }
    : { id, time, target, name, method, args, fn, error: value, durationMs };
}

function tell(span: Span, phase: number, value?: unknown): void {
  let event: object | undefined = phase === START ? span.event : undefined;
  for (const { entry } of span.audience) {
    const handler = entry.handlers[phase];
    if (!handler) continue;
    event ??= endEvent(span, phase, value);
    causedBy({ listener: entry.source, outer: span.from }, () => {
      try {
        const result = handler(event);
        if (result) span.hub.track(result, "call:" + PHASES[phase]);
      } catch (error) {
        span.hub.report(error, "call:" + PHASES[phase]);
      }
    });
  }
}

/** The outermost step: tells listeners what the caller passed and got. */
export function announce(next: Step, listeners: Match[], hub: Hub, shape: Shape & Candidate): Step {
  const isConditional = listeners.some(({ entry, verdict }) => entry.filter || isFunction(verdict));
  const observer: Observer<Span> = {
    isAsync: shape.isAsync,
    owner: shape.owner,
    onValue: (span, result) => tell(span, RETURN, result),
    onError: (span, error) => tell(span, THROW, error),
  };
  return (call, self) => {
    let audience = audienceOf(shape, hub, listeners);
    if (isConditional || causes) audience = audience.filter((match) => wants(match, call, hub));
    if (!audience.length) return next(call, self);
    const { target, name, method, fn } = call;
    const event = {
      id: ++calls,
      time: Date.now(),
      target,
      name,
      method,
      args: call.args.slice(),
      fn,
    };
    const span: Span = { hub, audience, from: causes, event, startedAt: 0 };
    (call as { event: unknown }).event = event;
    tell(span, START);
    span.startedAt = performance.now();
    return observe(next, call, self, observer, span);
  };
}
