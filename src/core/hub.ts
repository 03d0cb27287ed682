// The side of a bus that advised objects use.
import { sharedState } from "./copies.ts";
import type { Subscription, Supervisor } from "./delivery.ts";
import { addTo, removeFrom } from "./groups.ts";
import type { Registration } from "./registration.ts";
import type { Step } from "./step.ts";
import type { MethodInfo } from "./types/aspect.ts";
import type { Key } from "./values.ts";

export const callTypes = ["call:start", "call:return", "call:throw"] as const;

/** It keeps no object alive. They notice a change by its `version`. */
export interface Hub {
  /** Goes up when anything changes that applies to calls. */
  version: number;
  /** The advice and call listeners for every object on the bus. */
  readonly registrations: Set<Registration>;
  /** Objects on the bus by name, so that advice can be checked against them. */
  readonly members: Map<string, Set<Pick<WeakRef<object>, "deref">>>;
  readonly supervisor: Supervisor;
  /** The listeners of `bus.on` that hear a type, in order. */
  audienceOf(type: Key): Subscription[];
  guest?: Guest | undefined;
}

/** Functions on the bus that belong to no advised object. See guest.ts. */
export interface Guest {
  /** What applies to calls has changed. */
  changed(): void;
  /** Whether `select` takes any of the functions. */
  selects(select: (info: MethodInfo) => unknown): boolean;
  /** The last step of an object's method, whose function may be one of the guest's. */
  lastStepOf(method: { readonly invoke: Step }): Step;
}

export function noteBusChange(hub: Hub): void {
  hub.version++;
  hub.guest?.changed();
}

export const hubs: WeakMap<object, Hub> = /* @__PURE__ */ sharedState("core.hubs", new WeakMap());

export function createHub(supervisor: Supervisor, audienceOf: Hub["audienceOf"]): Hub {
  return { version: 0, registrations: new Set(), members: new Map(), supervisor, audienceOf };
}

let departures: FinalizationRegistry<() => void> | undefined;

/** Apart, or the closure that the registry keeps would hold the member too. */
const holding = (member: object) => ({ deref: () => member });

export function rememberMember({ members }: Hub, name: string, member: object): void {
  // Workers dated before 2025-05-05 have none. To forget an object would let it escape a guard.
  if (typeof WeakRef === "undefined") return void addTo(members, name, holding(member));
  const reference = new WeakRef(member);
  addTo(members, name, reference);
  departures ??= new FinalizationRegistry((forget) => forget());
  departures.register(member, () => removeFrom(members, name, reference));
}

export const livingMembersOf = ({ members }: Hub): object[] =>
  [...members.values()].flatMap((named) => [...named].flatMap((member) => member.deref() ?? []));
