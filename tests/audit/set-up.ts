import { aspect, createBus } from "callweave";
import { createAuditMemory } from "callweave/audit";

class UserService {
  register(user, password) {
    user.saved = true;
    return { id: 1, note: `stored ${password}` };
  }
  async remove(id) {
    await Promise.resolve();
    throw new RangeError(`no user ${id}`);
  }
  run(work) {
    return work();
  }
}

/** An advised service on a bus whose failures are gathered, and a store to audit to. */
export function setUp() {
  const errors = [];
  const bus = createBus({ onError: (error) => errors.push(error) });
  const store = createAuditMemory();
  async function records() {
    await bus.drain();
    return (await store.query({ limit: 2000 })).records;
  }
  return { bus, errors, store, records, users: aspect(new UserService(), { bus }) };
}
