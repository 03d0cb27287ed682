import type { AnyBus, Undo } from "../core/mod.ts";
import { admitGuest, type Method, sharedState, undoable } from "../core/internal.ts";
import { callNameOf } from "./identity.ts";
import { type Runtime, sharedRuntime } from "./runtime.ts";
import type { Layer } from "./site.ts";

/** How many calls of `weave` hold each bus, and how it leaves once none does. */
const joined = /* @__PURE__ */ sharedState(
  "weave.joined",
  new WeakMap<object, { count: number; readonly leave: () => void }>(),
);

/**
 * Has all woven code join `bus`, whether it has loaded yet or not. The bus's advice and listeners
 * then apply to its functions. `call.name` is the module's path, dotted, then the class or object.
 *
 * @returns The undo.
 * @example
 * ```ts
 * import { before, createBus } from "callweave";
 * import { weave } from "callweave/weave";
 *
 * const bus = createBus();
 * const undo = weave(bus);
 * before(bus, "services.*.delete*", ({ name, method }) => console.log(name, method));
 * undo();
 * ```
 */
export function weave(bus: AnyBus): Undo {
  const membership = joined.get(bus) ?? { count: 0, leave: join(bus, sharedRuntime()) };
  joined.set(bus, membership);
  return undoable(undefined, () => {
    membership.count++;
    return () => {
      if (--membership.count > 0) return;
      joined.delete(bus);
      membership.leave();
    };
  });
}

function join(bus: object, runtime: Runtime): () => void {
  const host = admitGuest(bus, {
    changed() {
      runtime.wake();
      reportSkipped();
    },
    selects: (select) => runtime.sites.some(({ infos }) => infos.some(select)),
    lastStepOf: (method: Method) => (call) => {
      const interrupted = runtime.handover;
      runtime.handover = { method, call };
      try {
        return method.invoke(call);
      } finally {
        runtime.handover = interrupted;
      }
    },
  });
  const layer: Layer = ({ infos, fn }, next, advisedBy) =>
    host.planOf(infos, next, { isAsync: !!fn.isAsync && !fn.isGenerator }, advisedBy);

  function reportSkipped(): void {
    for (const { infos, fn } of runtime.skipped) {
      const where = `${callNameOf(fn)}.${fn.name} (${fn.path}:${fn.line})`;
      host.reportMissed(infos, `Cannot advise ${where}: it is not woven, because ${fn.skipped}`);
    }
  }

  runtime.layers.add(layer);
  runtime.onSkipped.add(reportSkipped);
  runtime.wake();
  reportSkipped();
  return () => {
    runtime.layers.delete(layer);
    runtime.onSkipped.delete(reportSkipped);
    runtime.wake();
    host.leave();
  };
}
