// Keeps the sites of all woven modules. There is one for each realm, even with two copies of this.
import type { Undo } from "../../core/mod.ts";
import { type Info, undoable } from "../../core/internal.ts";
import { nameWovenClass, wovenSubclassesOf } from "../../reach/pointcut/internal.ts";
import { registryKey, type WovenFunction, type WovenModule } from "../rewriter/internal.ts";
import { callNameOf, infosOf } from "./identity.ts";
import { type Conditions, type Handover, type Layer, Site } from "./site.ts";
import type { Watcher } from "./watching.ts";

interface Registry {
  readonly modules: WovenModule[];
  included?: IncludedFiles[];
  runtime?: Runtime;
}

/** Lists the functions of included files, starting with the files that hold all the words of a hint. */
export type IncludedFiles = (hints: string[][]) => Iterable<WovenFunction>;

export class Runtime implements Conditions {
  readonly layers: Set<Layer> = new Set();
  watcher: Watcher | undefined = undefined;
  readonly built: Site[] = [];
  /** Goes up whenever chains are outdated. */
  version = 0;
  subclassCount = 0;
  handover: Handover | undefined = undefined;
  readonly sites: Site[] = [];
  /** The functions that could not be woven. */
  readonly skipped: Site[] = [];
  /** Told when there are more of those. */
  readonly onSkipped: Set<() => void> = new Set();
  /** The files that `register` or the plugin for Vitest includes, loaded or not. */
  readonly included: IncludedFiles[];
  readonly #byId = new Map<string | undefined, Site>();

  constructor(included: IncludedFiles[]) {
    this.included = included;
  }

  /** A module calls this as it starts. */
  add(module: WovenModule): void {
    module.functions.forEach(({ skipped }, index) => {
      const site = new Site(module, index, this);
      (skipped ? this.skipped : this.sites).push(site);
      this.#byId.set(`${module.id}.${index}`, site);
    });
    module.classes.forEach((_type, index) => this.addClass(module, index));
    if (module.functions.some(({ skipped }) => skipped)) this.onSkipped.forEach((tell) => tell());
  }

  addClass({ classes, functions, path, subclasses }: WovenModule, index: number): void {
    const named = subclasses?.[index] ?? functions.find(({ classIndex }) => classIndex === index)!;
    if (!named.owner) return;
    const name = callNameOf({ ...named, path: named.path ?? path });
    if (!nameWovenClass(classes[index]!.prototype, name)) return;
    // A pointcut that names a new subclass selects the methods that it inherits.
    this.subclassCount++;
    if (this.layers.size > 0) this.wake();
  }

  siteWith(id: string | undefined): Site | undefined {
    return this.#byId.get(id);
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

  /** The functions of the included files, which may have yet to load. */
  *includedFunctions(hints: string[][]): Generator<Info[]> {
    for (const list of this.included) for (const fn of list(hints)) yield infosOf(fn, undefined);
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
    const runtime = registry.runtime = new Runtime(registry.included ??= []);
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
