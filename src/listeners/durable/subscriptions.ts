// What a durable listener stores when the bus tells it of an event or call, and how it hears that.
import { AsyncLocalStorage } from "node:async_hooks";
import {
  type AnyBus,
  type Bus,
  type Call,
  type CallStart,
  onCall,
  type Pointcut,
} from "../../core/mod.ts";
import {
  captureCall,
  flowStorage,
  secretScope,
  settingsFor,
} from "../../support/snapshot/internal.ts";
import type { CallSnapshot, SnapshotOptions } from "../../support/snapshot/mod.ts";
import { onReturnInTransaction, type Transaction } from "../../aspects/transactions/internal.ts";
import type { DeliveredListeners } from "./delivered.ts";
import { currentOrigin, followOrigin, isEcho, type Origin } from "./event-context.ts";
import type { DurableListenerOptions } from "./options.ts";
import type { Outbox } from "./outbox.ts";

/** The two ends of a durable listener. */
export interface Subscription {
  /** Starts to store its events, and returns the undo. */
  listen(outbox: Outbox): () => void;
  /** Calls the user's function with a stored event. */
  hear(type: string, payload: unknown): unknown;
}

const isCallType = (type: unknown): boolean =>
  type === "call:start" || type === "call:return" || type === "call:throw";

function notHeard(name: string, type: string): never {
  const message = `Cannot deliver ${JSON.stringify(type)}: "${name}" no longer listens to it`;
  throw Object.assign(new Error(message), { permanent: true });
}

export function eventSubscription(
  bus: Bus,
  topic: string,
  listener: (...args: unknown[]) => unknown,
  { name, filter, order }: DurableListenerOptions<unknown[]>,
): Subscription {
  const isGlob = topic.includes("*");
  return {
    listen: (outbox) =>
      bus.on(topic, (...args: unknown[]) => {
        const [type, payload] = topic === "*" ? args : [isGlob ? args[1] : topic, args[0]];
        if (isCallType(type) || !outbox.wants(filter, args)) return;
        return outbox.store({
          type: type as string,
          time: Date.now(),
          payload,
          ...currentOrigin(),
        });
      }, { order }),

    hear(type, payload): unknown {
      if (isCallType(type) || (!isGlob && type !== topic)) notHeard(name, type);
      if (topic === "*") return listener(type, payload);
      return isGlob ? listener(payload, type) : listener(payload);
    },
  };
}

type Phase = keyof DeliveredListeners;
export type CallOptions = DurableListenerOptions<[call: Call]> & Pick<SnapshotOptions, "redact">;

/** What is taken as a call starts, because its method may change it. */
interface Started {
  origin(): Origin;
  readonly call: CallSnapshot;
  /** The transaction that the call began, once it holds the call's return. */
  storedIn?: Transaction;
}

function listenToCalls(
  source: object,
  pointcut: Pointcut,
  listeners: DeliveredListeners,
  { name, filter, order, redact }: CallOptions,
  outbox: Outbox,
): () => void {
  const masking = { redact };
  const settings = settingsFor(masking);
  flowStorage(AsyncLocalStorage);
  const inFlight = new WeakMap<object, Started>();

  function store(phase: Phase, event: CallStart, end?: object): unknown {
    const { id, time, method, args } = event;
    const { origin, call } = inFlight.get(args)!;
    const payload = { id, time, name: event.name, method: String(method), args: call.args, ...end };
    // A rollback undoes what a call achieved, but not that it was made or that it failed.
    return outbox.store({ type: `call:${phase}`, time, payload, ...origin() }, phase !== "return");
  }

  function storeReturn(event: CallStart, value: unknown, durationMs: number): unknown {
    const { call } = inFlight.get(event.args)!;
    const result = value === undefined ? undefined : call.snapshot(value, "result");
    return store("return", event, { result, durationMs });
  }

  function start(event: CallStart): unknown {
    const call = captureCall(event, settings);
    const started: Started = { origin: followOrigin(masking, call), call };
    inFlight.set(event.args, started);
    if (listeners.return) {
      const startedAt = performance.now();
      onReturnInTransaction(event, (transaction, result) => {
        if (!outbox.isHome(transaction)) return;
        storeReturn(event, result, performance.now() - startedAt);
        started.storedIn = transaction;
      });
    }
    return listeners.start && store("start", event);
  }

  return onCall(source as AnyBus, pointcut, {
    asyncScope: secretScope(settings, () => !filter),
    start,
    return(event): unknown {
      if (!listeners.return || inFlight.get(event.args)!.storedIn?.isCommitted) return;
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
  options: CallOptions,
): Subscription {
  return {
    listen: (outbox) => listenToCalls(source, pointcut, listeners, options, outbox),
    hear(type, payload): unknown {
      const listener = isCallType(type) && listeners[type.slice("call:".length) as Phase];
      return listener ? listener(payload as never) : notHeard(options.name, type);
    },
  };
}
