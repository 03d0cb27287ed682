// The outermost step, which tells listeners what the caller passed and got.
import { sharedState } from "./copies.ts";
import { timeAt } from "./clock.ts";
import {
  type Cause,
  isCausedBy,
  running,
  type Subscription,
  type Supervisor,
  tookNoTime,
} from "./delivery.ts";
import { ignoreEnd, watching } from "./follow.ts";
import { callTypes } from "./hub.ts";
import { holds, type Verdict } from "./pointcut.ts";
import type { Registration } from "./registration.ts";
import type { Manner, Settle, Step } from "./step.ts";
import type { Call, CallStart } from "./types/call.ts";
import { byOrder } from "./order.ts";

/** A registration that selects a method, perhaps only for some calls. */
export interface Match {
  readonly registration: Registration;
  readonly verdict: Verdict;
}

const callIds = /* @__PURE__ */ sharedState("core.callIds", { last: 0 });

/** `subscribers` are the listeners of `bus.on`, for each type of call event. */
export function announce(
  listeners: Match[],
  subscribers: Subscription[][],
  { consult, tell }: Supervisor,
  next: Step,
  manner: Manner,
): Step {
  const [hearStart, hearReturn, hearThrow] = callTypes.map((_type, phase) =>
    listeners.flatMap(({ registration }) => registration.subscriptions![phase] ?? [])
      .concat(subscribers[phase] ?? []).sort(byOrder)
  ) as [Subscription[], Subscription[], Subscription[]];
  const choosy = listeners.filter(({ registration, verdict }) =>
    registration.filter || verdict !== true
  );
  const isAlwaysHeard = choosy.length < listeners.length || subscribers.flat().length > 0;

  /** The registrations whose pointcut or filter turns this call down. */
  function declining(call: Call, outer: Cause | undefined): object[] | undefined {
    let declined: object[] | undefined;
    for (const match of choosy) {
      const { source } = match.registration;
      const isWanted = !isCausedBy(outer, source) &&
        consult(() => wants(match, call), "call:start", outer, source);
      if (!isWanted) (declined ??= []).push(match.registration);
    }
    return declined;
  }

  /** Returns whether that may have taken any time. */
  function tellAll(
    audience: Subscription[],
    type: string,
    event: object,
    outer: Cause | undefined,
    declined: object[] | undefined,
  ): boolean {
    let tookTime = false;
    for (let index = 0; index < audience.length; index++) {
      const subscription = audience[index]!;
      const { source, group } = subscription;
      if (isCausedBy(outer, source) || declined?.includes(group!)) continue;
      if (tell(subscription, type, event, outer) !== tookNoTime) tookTime = true;
    }
    return tookTime;
  }

  /** Sends the start event, and returns what sends the end event. Nothing, if nobody wants them. */
  function start(call: Call): Settle | undefined {
    const { cause } = running;
    const declined = choosy.length > 0 ? declining(call, cause) : undefined;
    if (!isAlwaysHeard && declined?.length === choosy.length) return undefined;

    const { target, name, method, fn } = call;
    const id = ++callIds.last;
    const clock = performance;
    const now = clock.now();
    const time = timeAt(clock, now);
    const args = [...call.args];
    const event = { id, time, target, name, method, args, fn };
    (call as { event: CallStart }).event = event;
    const startedAt = tellAll(hearStart, "call:start", event, cause, declined) ? clock.now() : now;

    // The fields are spelled out, since spreading the start event takes longer than all the rest.
    return (_call, ok, value) => {
      const durationMs = clock.now() - startedAt;
      if (ok) {
        const returned = { id, time, target, name, method, args, fn, durationMs, result: value };
        tellAll(hearReturn, "call:return", returned, cause, declined);
      } else {
        const thrown = { id, time, target, name, method, args, fn, durationMs, error: value };
        tellAll(hearThrow, "call:throw", thrown, cause, declined);
      }
    };
  }

  // An unheard call may still have its target to present as the proxy.
  return watching(next, manner, manner.present ? (call) => start(call) ?? ignoreEnd : start);
}

function wants({ registration: { filter }, verdict }: Match, call: Call): unknown {
  return holds(verdict, call) && (!filter || filter(call));
}
