// Keeps the sites of all woven modules. There is one for each realm, even with two copies of this.
import type { Undo } from "../../core/mod.ts";
import { type Info, undoable } from "../../core/internal.ts";
import { nameWovenClass, wovenSubclassesOf } from "../../reach/pointcut/internal.ts";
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
  readonly built: Site[] = [];
  /** Goes up whenever chains are outdated. */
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
    const type = classes[index]!;
    if (member.owner) nameWovenClass(type.prototype, name);
    // A pointcut that names the new class selects the methods that it inherits.
    if (Object.getPrototypeOf(type) !== Function.prototype) this.wake();
  }

  /** Each function under its names, and each method again for the woven classes that inherit it. */
  *everyFunction(): Generator<Info[]> {
    for (const { infos } of this.sites) yield infos;
    for (const { infos } of this.sites) {
      for (const target of wovenSubclassesOf(infos[0]!.target)) {
        yield infos.map((info) => ({ ...info, target }));
      }
    }
  }

  /** Outdates every chain. */
  wake(): void {
    this.version++;
    for (const site of this.built.splice(0)) site.wake();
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
