import { advise, aspect, createBus } from "callweave";
import { auditCalls, auditChanges, createAuditMemory } from "callweave/audit";

/** `service`, audited on a bus of its own. `records` fails if a listener did. */
export function audited(service, aspects, auditOptions = {}) {
  const errors = [];
  const bus = createBus({ onError: (error) => errors.push(error) });
  const store = createAuditMemory();
  const advised = aspect(service, { name: "Shop", bus });
  for (const each of aspects) advise(advised, each);
  auditCalls(bus, { store, ...auditOptions });
  async function records() {
    await bus.drain();
    if (errors.length) throw errors[0];
    return (await store.query()).records;
  }
  return { advised, bus, records };
}

/** The stored record of a call that turns `value` into what `edit` returns. */
export async function recordOf(value, edit, auditOptions?) {
  const { advised, records } = audited(
    { edit: () => void (value = edit(value)) },
    [auditChanges({ pointcut: "edit", read: () => value })],
    auditOptions,
  );
  advised.edit();
  return (await records())[0];
}

export async function changesBetween(old, now, auditOptions?) {
  const { changes, changesError } = await recordOf(old, () => now, auditOptions);
  if (changesError) throw new Error(changesError.message);
  return changes;
}

export const changed = (path, from, to) => ({ path, from, to });
export const added = (path, to) => ({ path, to });
export const removed = (path, from) => ({ path, from });
