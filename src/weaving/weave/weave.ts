import type { AnyBus, Undo } from "../../core/mod.ts";
import { joinBus } from "../../reach/internal.ts";
import { sharedState, undoable } from "../../core/internal.ts";
import { callNameOf } from "./identity.ts";
import { answerForAdvice } from "./inner-advice.ts";
import { type Runtime, sharedRuntime } from "./runtime.ts";
import type { Layer } from "./site.ts";

/** How many calls of `weave` hold each bus, and how it leaves once none does. */
const joined = /* @__PURE__ */ sharedState(
  "weave.joined",
  new WeakMap<object, { count: number; readonly leave: () => void }>(),
);

/**
 * Applies a bus's advice and listeners to all woven code, loaded now or later, and returns an
 * `Undo`. Until then, woven code runs without advice. `call.name` is the module's dotted path,
 * followed by the class or object.
 *
 * @remarks `call.method` is the function's name, and `call.target` is `this`, or a placeholder if
 * there is none. `call.fn` has the function's name and parameter names, but cannot be called: use
 * `proceed`.
 *
 * - `Cart.prototype.add = …` and a field `add` are `Cart.add`, and `handlers[type] = …` is
 *   `handlers.[type]`. `exports.save = function saveOrder() {}` is `save`, and either name selects
 *   it. A function in `const api = { save }` or a factory's `return { save() {} }` belongs to the
 *   module.
 * - A guard runs before default parameters, and for a generator at the call. Each `proceed`
 *   evaluates the defaults and runs the body once. After-advice does not run for a generator that
 *   is closed before its first `next()`.
 * - An async function that has advice settles a microtask or more later.
 * - An arrow's `call.args` holds only what its parameters take, without a trailing `undefined`.
 * - Advice on a base class's constructor runs after its fields and parameter properties are set.
 * - `Base+` in an expression follows `class … extends` only. A class that a mixin makes many times
 *   is matched by one of its superclasses for all, so use `target(Base)` there.
 * - Where a woven function is also called through `aspect()` on the same bus, each piece of advice
 *   and each listener runs once: first what selects the object's method, and inside that what
 *   selects only the woven name.
 * - A function with a parameter named `arguments`, or a TypeScript constructor that calls `super`
 *   in a decorated class, is among the few that cannot be woven. A guard that selects one is
 *   refused, and other advice is reported to `onError`. A compiler's helpers, such as `__awaiter`,
 *   are left out.
 *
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
  const membership = joinBus(bus, {
    name: "woven code",
    all: () => runtime.everyFunction(),
    expected: (hints) => runtime.includedFunctions(hints),
    unreachable: () =>
      runtime.skipped.map(({ infos, fn }) => {
        const where = `${callNameOf(fn)}.${fn.name} (${fn.path}:${fn.line})`;
        return [infos, `${where}: it is not woven, because ${fn.skipped}`];
      }),
    onChange: () => runtime.wake(),
    invokerOf: (method) => (call) => {
      const interrupted = runtime.handover;
      runtime.handover = { method, call };
      try {
        return method.invoke(call);
      } finally {
        runtime.handover = interrupted;
      }
    },
  });
  const layer: Layer = ({ infos, fn }, next, advisedBy) => {
    const form = fn.kind === "constructor"
      ? "new"
      : fn.isAsync && !fn.isGenerator
      ? "async"
      : "sync";
    return membership.chainFor(infos, next, form, advisedBy);
  };

  const stopAnswering = answerForAdvice(runtime, membership);
  runtime.layers.add(layer);
  runtime.onSkipped.add(membership.checkUnreachable);
  runtime.wake();
  return () => {
    stopAnswering();
    runtime.layers.delete(layer);
    runtime.onSkipped.delete(membership.checkUnreachable);
    runtime.wake();
    membership.leave();
  };
}
