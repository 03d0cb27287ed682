import { aspect, type AspectOptions } from "../core/mod.ts";
import { checkSelection } from "./attached-aspects.ts";
import { isBeingBuilt } from "./construction.ts";
import type { Key, Plan } from "./declarations.ts";
import { likenessOf } from "./likeness.ts";
import { optionsOf, settingsOf } from "./settings.ts";
import { type Method, ownStandIns, type StandIn } from "./stand-in.ts";

type Methods = Record<Key, Method>;

/** By plan, by instance where that has more than its class, and by stand-in. */
const advisedMethods = /* @__PURE__ */ new WeakMap<object, Methods>();

/** The method inside all its declared advice, for a call that no advised object has seen. */
export function adviceFor(self: object, plan: Plan, key: Key): Method {
  const own = ownStandIns.get(self);
  const isConfigured = plan.dependsOnInstance && !isBeingBuilt(self);
  const scope = own || isConfigured ? self : plan;
  let methods = advisedMethods.get(scope);
  if (!methods) {
    const options = optionsOf(plan, settingsOf(plan, isConfigured ? self : undefined), {});
    methods = weave(plan.start, [...plan.outermost.values(), ...own?.values() ?? []], options);
    advisedMethods.set(scope, methods);
  }
  return methods[key]!;
}

/** The method inside its own aspects alone. */
export function adviceWithoutClass(standIn: StandIn, self: unknown): Method {
  let methods = advisedMethods.get(standIn);
  if (!methods) {
    const start = typeof self === "function" ? self : Object.getPrototypeOf(self ?? {});
    advisedMethods.set(standIn, methods = weave(start, [standIn], { use: standIn.use }));
  }
  return methods[standIn.key]!;
}

/** Methods that are advised in place take any `this`, so one holder serves every instance. */
function weave(start: object, standIns: StandIn[], options: AspectOptions): Methods {
  const holder = likenessOf(start);
  for (const { key, fn } of standIns) {
    Object.defineProperty(holder, key, { value: fn, writable: true, configurable: true });
  }
  checkSelection(holder, options);
  return aspect(holder, { ...options, inPlace: true }) as Methods;
}
