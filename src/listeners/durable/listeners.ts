// What a durable listener stores when the bus tells it of an event or call, and how it hears that.
import { AsyncLocalStorage } from "node:async_hooks";
import {
  type AnyBus,
  type Bus,
  type Call,
  type CallListeners,
  type CallStart,
  onCall,
  type Pointcut,
} from "../../core/mod.ts";
import { isGlob } from "../../core/internal.ts";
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
import type { DurableListenerOptions, Schema } from "./options.ts";
import type { ListenerOutbox } from "./outbox.ts";
import { isCallType, type Subscription } from "./subscriptions.ts";

/** The two ends of a durable listener. */
export interface Listener {
  readonly subscription: Subscription;
  /** Starts to store this process's events for it, and returns the undo. */
  listen(outbox: ListenerOutbox): () => void;
  /** Checks a stored event. It gives nothing for one that the filter turns down. */
  accept(type: string, payload: unknown, isUnfiltered: boolean): Promise<Accepted | undefined>;
}

interface Accepted {
  /** What the user's function gets. */
  readonly payload: unknown;
  call(): unknown;
}

/** Tells `explain` which durable listeners a function on the bus stores events for. */
export const storingFor = <Value extends object>(
  value: Value,
  subscriptions: () => readonly Subscription[],
): Value => Object.assign(value, { "~durable": subscriptions, "~eventsOnly": true });

const MAX_ISSUES = 20;

async function parse(schema: Schema, payload: unknown, action: string): Promise<unknown> {
  const result = await schema["~standard"].validate(payload);
  if (!result.issues) return result.value;
  const issues = result.issues.slice(0, MAX_ISSUES).map(({ path = [], message }) => ({
    path: Array.from(path, (step) => String(typeof step === "object" ? step.key : step)),
    // Stock messages end by quoting the value, which may be a secret.
    message: message.split(/(?::|,| but) received/i)[0]!,
  }));
  const found = issues.map(({ path, message }) =>
    `${message} (at ${["payload", ...path].join(".")})`
  );
  const error = new TypeError(`Cannot ${action}: it does not fit the schema. ${found.join("; ")}`);
  throw Object.assign(error, { issues, permanent: true });
}

export function eventListener(
  bus: Bus & { readonly "~schemas"?: Record<string, Schema> },
  topic: string | readonly string[],
  listener: (...args: unknown[]) => unknown,
  options: DurableListenerOptions<unknown[]> & { readonly schema?: Schema },
): Listener {
  const { name, filter, order, orderBy, delayMs, schema } = options;
  const subscription = { name, topics: [topic].flat(), orderBy, delayMs };

  function argsOf(type: string, payload: unknown): unknown[] {
    if (topic === "*") return [type, payload];
    return typeof topic === "string" && !isGlob(topic) ? [payload] : [payload, type];
  }

  return {
    subscription,

    listen(outbox): () => void {
      function store(payload: unknown, type: string): unknown {
        // With a schema, the filter is written for its output, which only the worker has.
        if (isCallType(type) || !schema && !outbox.wants(filter, argsOf(type, payload))) return;
        const event = { type, time: Date.now(), payload, ...currentOrigin() };
        return outbox.store(event, { isUnfiltered: schema !== undefined });
      }
      const hear = storingFor(store, () => [subscription]) as (...args: unknown[]) => unknown;
      return bus.on(subscription.topics, hear, { order });
    },

    async accept(type, stored, isUnfiltered): Promise<Accepted | undefined> {
      const check = schema ?? bus["~schemas"]?.[type];
      const action = `deliver ${JSON.stringify(type)} to "${name}"`;
      const parsed = check && await parse(check, stored, action);
      // The bus's schema only checks, here as it does on the bus.
      const payload = schema ? parsed : stored;
      const args = argsOf(type, payload);
      if (isUnfiltered && filter && !filter(...args)) return;
      return { payload, call: () => listener(...args) };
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
  outbox: ListenerOutbox,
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
    const outlastsRollback = phase !== "return";
    return outbox.store({ type: `call:${phase}`, time, payload, ...origin() }, {
      outlastsRollback,
    });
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

  const hear: CallListeners & { name: string } = {
    name,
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
  };
  return onCall(source as AnyBus, pointcut, storingFor(hear, () => []), {
    order,
    filter: (call) => !isEcho(name) && outbox.wants(filter, [call]),
  });
}

export function callListener(
  source: object,
  pointcut: Pointcut,
  listeners: DeliveredListeners,
  options: CallOptions,
): Listener {
  const { name, orderBy, delayMs } = options;
  const topics = Object.entries(listeners).filter(([, hear]) => hear).map(([phase]) =>
    `call:${phase}`
  );
  return {
    subscription: { name, topics, orderBy, delayMs },
    listen: (outbox) => listenToCalls(source, pointcut, listeners, options, outbox),
    accept(type, payload): Promise<Accepted> {
      const hear = listeners[type.slice("call:".length) as Phase]!;
      return Promise.resolve({ payload, call: () => hear(payload as never) });
    },
  };
}
