// Keeps the sites of all woven modules. There is one for each realm, even with two copies of this.
import type { Undo } from "../../core/mod.ts";
import { undoable } from "../../core/internal.ts";
import { nameWovenClass } from "../../reach/pointcut/internal.ts";
import { registryKey, type WovenModule } from "../rewriter/internal.ts";
import { callNameOf } from "./identity.ts";
import { type Conditions, type Handover, type Layer, Site } from "./site.ts";
import type { Watcher } from "./watching.ts";

interface Registry {
  readonly modules: WovenModule[];
  runtime?: Runtime;
}

export class Runtime implements Conditions {
  readonly layers: Set<Layer> = new Set();
  watcher: Watcher | undefined = undefined;
  readonly planned: Site[] = [];
  /** Goes up whenever plans are outdated. */
  version = 0;
  handover: Handover | undefined = undefined;
  readonly sites: Site[] = [];
  /** The functions that could not be woven. */
  readonly skipped: Site[] = [];
  /** Told when there are more of those. */
  readonly onSkipped: Set<() => void> = new Set();

  /** A module calls this as it starts. */
  add(module: WovenModule): void {
    module.functions.forEach(({ skipped }, index) => {
      (skipped ? this.skipped : this.sites).push(new Site(module, index, this));
    });
    module.classes.forEach((_type, index) => this.addClass(module, index));
    if (module.functions.some(({ skipped }) => skipped)) this.onSkipped.forEach((tell) => tell());
  }

  addClass({ classes, functions, path }: WovenModule, index: number): void {
    const member = functions.find(({ classIndex }) => classIndex === index)!;
    const name = callNameOf({ ...member, path: member.path ?? path });
    if (member.owner) nameWovenClass(classes[index]!.prototype, name);
  }

  /** Outdates every plan. */
  wake(): void {
    this.version++;
    for (const site of this.planned.splice(0)) site.wake();
  }
}

export function sharedRuntime(): Runtime {
  const registries = globalThis as unknown as Record<symbol, Registry | undefined>;
  const registry = registries[Symbol.for(registryKey)] ??= { modules: [] };
  if (!registry.runtime) {
    const runtime = registry.runtime = new Runtime();
    for (const module of registry.modules) runtime.add(module);
  }
  return registry.runtime;
}

/** Tells `watcher` of every woven call, accessors and constructors too. There is one at a time. */
export function watch<Frame>(watcher: Watcher<Frame>): Undo {
  const runtime = sharedRuntime();
  if (runtime.watcher) throw new TypeError("Cannot watch woven code: it is watched already");
  function set(current: Watcher | undefined): void {
    runtime.watcher = current;
    runtime.wake();
  }
  return undoable(undefined, () => {
    set(watcher);
    return () => set(undefined);
  });
}
