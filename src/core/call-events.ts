// The step that tells listeners what the caller passed and got. It lies outside all advice.
import type {
  Cause,
  Listener,
  Match,
  Registration,
  Registry,
  ResultOptions,
  Settle,
  Step,
} from "./model.ts";
import { sharedState } from "./copies.ts";
import { holds } from "./pointcut.ts";
import { callTypes, running } from "./registry.ts";
import { ignoreEnd, listening } from "./results.ts";
import type { Call, CallStart } from "./types/call.ts";
import { byOrder } from "./undo.ts";

const callIds = /* @__PURE__ */ sharedState("core.callIds", { last: 0 });

/** A registration that selects a method, perhaps only for some calls. */
export interface Selected {
  readonly registration: Registration;
  readonly match: Match;
  readonly listeners: Listener[];
}

export function announce(
  selected: Selected[],
  { run }: Registry,
  next: Step,
  results: ResultOptions,
): Step {
  const all = selected.flatMap(({ listeners }) => listeners)
    .sort((first, second) => byOrder(first.subscriber, second.subscriber));
  const [onStart, onReturn, onThrow] = callTypes.map((type) =>
    all.filter((listener) => listener.type === type)
  ) as [Listener[], Listener[], Listener[]];
  const conditional = selected.filter(({ registration, match }) =>
    registration.filter || match !== true
  );

  /** The registrations whose pointcut or filter turns this call down. */
  function declining(call: Call, outer: Cause | undefined): object[] {
    return conditional.flatMap(({ registration, match }) => {
      const { source, filter } = registration;
      const wants = () => holds(match, call) && (!filter || filter(call));
      const isWanted = !isCausedBy(outer, source) &&
        run(wants, null, "call:start", { source, outer });
      return isWanted ? [] : registration;
    });
  }

  function tell(
    listeners: Listener[],
    event: object,
    outer: Cause | undefined,
    declined: object[] | undefined,
  ): void {
    for (let index = 0; index < listeners.length; index++) {
      const { subscriber, type, hear } = listeners[index]!;
      const { source } = subscriber;
      if (isCausedBy(outer, source) || declined?.includes(subscriber)) continue;
      run(hear, event, type, { source, outer });
    }
  }

  /** Sends the start event, and returns what sends the end event. */
  function start(call: Call): Settle | undefined {
    const { cause } = running;
    const declined = conditional.length > 0 ? declining(call, cause) : undefined;
    // A call that nobody wants builds no event, but its result may still have to be presented.
    if (declined?.length === selected.length) return results.present && ignoreEnd;

    const { target, name, method, fn } = call;
    const id = ++callIds.last;
    const time = Date.now();
    const args = [...call.args];
    const event = { id, time, target, name, method, args, fn };
    (call as { event: CallStart }).event = event;
    tell(onStart, event, cause, declined);
    const clock = performance;
    const startedAt = clock.now();

    // The fields are spelled out, since spreading the start event takes longer than all the rest.
    return (_call, ok, value) => {
      const durationMs = clock.now() - startedAt;
      if (ok) {
        const returned = { id, time, target, name, method, args, fn, durationMs, result: value };
        tell(onReturn, returned, cause, declined);
      } else {
        const thrown = { id, time, target, name, method, args, fn, durationMs, error: value };
        tell(onThrow, thrown, cause, declined);
      }
    };
  }

  return listening(next, results, start);
}

function isCausedBy(cause: Cause | undefined, source: unknown): boolean {
  while (cause && cause.source !== source) cause = cause.outer;
  return cause !== undefined;
}
