import { currentContext } from "../../support/context/mod.ts";
import { recordOf, registries } from "../../core/internal.ts";
import {
  type AnyBus,
  type CallListeners,
  onCall,
  type Pointcut,
  type RegistrationOptions,
  type Undo,
} from "../../core/mod.ts";
import { check, unchecked } from "../../support/options/mod.ts";
import { auditScope } from "./capture.ts";
import { type AuditOptions, auditOptions, createHandover } from "./handover.ts";
import { isOwnWork } from "./own-work.ts";
import { createRecorder, type Track } from "./recorder.ts";

/** The options of {@link auditCalls}. */
export interface AuditCallsOptions extends AuditOptions, RegistrationOptions {
  /** The methods to audit. Default: `"*"`. */
  pointcut?: Pointcut;
}

function trackerOf(source: object): Track | undefined {
  const registry = registries.get(source) ?? recordOf(source)?.registry;
  return registry && ((work, type) => registry.run(() => work, undefined, type, undefined));
}

/**
 * Stores a record of each finished call of an advised object, or of every object on a bus, and
 * returns an `Undo`. `bus.drain()` waits for the store, and failures go to the bus's `onError`.
 *
 * The record of a call in a transaction is stored when that ends, with `rolledBack` if it failed.
 * With a table in the same database, the record and the work commit together or not at all.
 *
 * @remarks The arguments and the context are copied when the call starts. A call that never
 * finishes leaves no record. The store's own calls are not audited, so the store or its pool may be
 * advised on the audited bus.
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
  const handover = createHandover(options);
  const { pointcut = "*", order, signal } = options;
  const recorder = createRecorder(handover, trackerOf(source));
  const listeners: CallListeners & { name: string } = {
    name: "auditCalls",
    start(event) {
      const context = currentContext();
      if (!isOwnWork(context, false)) recorder.start(event, context);
    },
    return: (event) => recorder.end(event),
    throw: (event) => recorder.end(event),
    asyncScope: auditScope(handover.masking),
  };
  return onCall(source as AnyBus, pointcut, listeners, { order, signal });
}
