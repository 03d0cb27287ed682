import { aspect, createBus, onCall } from "callweave";

/** Advises `target` with advice and listeners that only watch. `calls` lists the methods called. */
export function watched(target, options = {}) {
  const calls = [];
  const ends = [];
  const bus = createBus();
  onCall(bus, "*", { return: (event) => ends.push(event), throw: (event) => ends.push(event) });
  const watcher = {
    around: (_, proceed) => proceed(),
    before: ({ method }) => calls.push(method),
    after() {},
  };
  return { proxy: aspect(target, { bus, use: [watcher], ...options }), calls, ends };
}
