import { type ReturnHook, returnHooks, type Scope } from "../transactions/internal.ts";
import { type AnyBus, type Call, type CallStart, onCall, type Pointcut } from "../core/mod.ts";
import { type CallSnapshot, snapshotCall, type SnapshotOptions } from "../snapshot/mod.ts";
import type { DeliveredListeners } from "./delivered.ts";
import type { DurableListenerOptions } from "./options.ts";
import { currentOrigin, isEcho, type Origin } from "./origin.ts";
import type { Outbox } from "./outbox.ts";
import { isCallType, notHeard, type Subscription } from "./subscribe-events.ts";

type Phase = keyof DeliveredListeners;
type Options = DurableListenerOptions<[call: Call]> & Pick<SnapshotOptions, "redact">;

/** What is taken as a call starts, because its method may change it. */
interface Started {
  readonly origin: Origin;
  readonly call: CallSnapshot;
  /** The transaction that the call began, once it holds the call's return. */
  storedIn?: Scope;
}

function listen(
  source: object,
  pointcut: Pointcut,
  listeners: DeliveredListeners,
  { name, filter, order, redact }: Options,
  outbox: Outbox,
): () => void {
  const masking = { redact };
  const inFlight = new WeakMap<object, Started>();

  function store(phase: Phase, event: CallStart, end?: object): unknown {
    const { id, time, method, args } = event;
    const { origin, call } = inFlight.get(args)!;
    const payload = { id, time, name: event.name, method: String(method), args: call.args, ...end };
    // A rollback undoes what a call achieved, but not that it was made or that it failed.
    return outbox.store({ type: `call:${phase}`, time, payload, ...origin }, phase !== "return");
  }

  function storeReturn(event: CallStart, value: unknown, durationMs: number): unknown {
    const { call } = inFlight.get(event.args)!;
    const result = value === undefined ? undefined : call.snapshot(value, "result");
    return store("return", event, { result, durationMs });
  }

  function start(event: CallStart): unknown {
    const call = snapshotCall(event, masking);
    const started: Started = { origin: currentOrigin(masking, call), call };
    inFlight.set(event.args, started);
    if (listeners.return) {
      const startedAt = performance.now();
      const hook: ReturnHook = (scope, result) => {
        if (!outbox.isHome(scope)) return;
        storeReturn(event, result, performance.now() - startedAt);
        started.storedIn = scope;
      };
      returnHooks.set(event, [...returnHooks.get(event) ?? [], hook]);
    }
    return listeners.start && store("start", event);
  }

  return onCall(source as AnyBus, pointcut, {
    start,
    return(event): unknown {
      if (!listeners.return || inFlight.get(event.args)!.storedIn?.state === "committed") return;
      return storeReturn(event, event.result, event.durationMs);
    },
    throw(event): unknown {
      if (!listeners.throw) return;
      const error = inFlight.get(event.args)!.call.snapshot(event.error, "error");
      return store("throw", event, { error, durationMs: event.durationMs });
    },
  }, { order, filter: (call) => !isEcho(name) && outbox.wants(filter, [call]) });
}

export function callSubscription(
  source: object,
  pointcut: Pointcut,
  listeners: DeliveredListeners,
  options: Options,
): Subscription {
  return {
    listen: (outbox) => listen(source, pointcut, listeners, options, outbox),
    hear(type, payload): unknown {
      const listener = isCallType(type) && listeners[type.slice("call:".length) as Phase];
      return listener ? listener(payload as never) : notHeard(options.name, type);
    },
  };
}
