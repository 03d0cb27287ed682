import { currentContext } from "../../support/context/mod.ts";
import {
  type AnyBus,
  type CallReturn,
  type CallStart,
  type CallThrow,
  onCall,
  type Pointcut,
  type RegistrationOptions,
  type Undo,
} from "../../core/mod.ts";
import { check, unchecked } from "../../support/options/mod.ts";
import { auditScope, callEntry, captureStart, type Started } from "./capture.ts";
import { type AuditOptions, auditOptions, createHandover } from "./handover.ts";
import { isOwnWork } from "./own-work.ts";

/** The options of {@link auditCalls}. */
export interface AuditCallsOptions extends AuditOptions, RegistrationOptions {
  /** Which methods to audit. The default is `"*"`. */
  pointcut?: Pointcut;
}

/**
 * Stores one record for each finished call of an advised object, or of every object on a bus. The
 * call never waits for the store: `bus.drain()` does, and a failure goes to the bus's `onError`.
 *
 * The arguments and the context are taken as the call starts, so what the method does to them does
 * not show. A call that never finishes leaves no record. The store's own calls are not audited, so
 * the store or its pool may be advised on the audited bus.
 *
 * @example
 * ```ts
 * import { aspect, createBus } from "callweave";
 * import { auditCalls, createAuditMemory } from "callweave/audit";
 *
 * const bus = createBus();
 * const users = aspect({ login: (user: string, password: string) => true }, { name: "Users", bus });
 * const store = createAuditMemory();
 * auditCalls(bus, { store });
 *
 * users.login("ada", "hunter2");
 * await bus.drain();
 * console.log((await store.query()).records[0]?.args); // { user: "ada", password: "***" }
 * ```
 */
export function auditCalls(source: AnyBus | object, options: AuditCallsOptions): Undo {
  check("audit calls", auditOptions(unchecked(["pointcut", "order", "signal"])), options);
  const { masking, send } = createHandover(options);
  const { pointcut = "*", order, signal } = options;
  const inFlight = new WeakMap<object, Started>();

  function start(event: CallStart): void {
    const context = currentContext();
    if (!isOwnWork(context, false)) inFlight.set(event.args, captureStart(event, context, masking));
  }

  function end(event: CallReturn | CallThrow): Promise<void> | undefined {
    const started = inFlight.get(event.args);
    inFlight.delete(event.args);
    return started && send(callEntry(event, started, masking));
  }

  const asyncScope = auditScope(masking);
  const listeners = { name: "auditCalls", start, return: end, throw: end, asyncScope };
  return onCall(source as AnyBus, pointcut, listeners, { order, signal });
}
