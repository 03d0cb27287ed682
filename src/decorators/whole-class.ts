import { aspect, isAdvised } from "../core/mod.ts";
import { requireSelection } from "./attached-aspects.ts";
import { declareOn } from "./completion.ts";
import { afterConstruction } from "./construction.ts";
import { cover, refusal } from "./cover.ts";
import { type Declaration, declaration, type Plan, planOf, record } from "./declarations.ts";
import { optionsOf, settingsOf } from "./settings.ts";
import type { Class } from "./site.ts";
import { ownStandIns } from "./stand-in.ts";
import { subscribe } from "./subscribe.ts";

const checked = /* @__PURE__ */ new WeakSet<object>();

/** Applies `fields` to every method of every instance, and gives the class to use from now on. */
export function coverClass(original: Class, fields: Omit<Declaration, "sequence">): Class {
  const { prototype } = original;
  declareOn(prototype, declaration(fields));
  // On the prototype too, since a container may make an instance without the constructor.
  for (const standIn of cover(prototype, fields.use ?? [])) {
    record(prototype, declaration({ key: standIn.key, standIn }));
  }
  return afterConstruction(original, finish);
}

function finish(instance: object): void {
  const plan = planOf(instance);
  checkClassAspects(instance, plan);
  if (!isAdvised(instance)) {
    const own = cover(instance, [], instance);
    if (own.length) ownStandIns.set(instance, new Map(own.map((each) => [each.key, each])));
    if (plan.advisesInstances) adviseInPlace(instance);
  }
  const settings = plan.advisesInstances ? settingsOf(plan, instance) : [];
  const bus = settings.find((each) => each.bus)?.bus;
  if (bus && settings.some(({ event }) => event)) subscribe(instance, bus);
}

function adviseInPlace(instance: object): void {
  if (!Object.isExtensible(instance)) {
    throw refusal(instance, "its constructor freezes or seals it. Use aspect() and not @advised");
  }
  aspect(instance, { inPlace: true });
}

/** On the first instance, since pointcuts may select its fields, and its name or tags. */
function checkClassAspects(instance: object, plan: Plan): void {
  if (checked.has(plan.start)) return;
  for (const { mustSelectOn, use = [] } of plan.declarations) {
    if (mustSelectOn !== plan.start) continue;
    const options = optionsOf(plan, settingsOf(plan, instance), {});
    for (const each of use) requireSelection(instance, options, each, instance.constructor.name);
  }
  checked.add(plan.start);
}
