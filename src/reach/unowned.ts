// The kind of target for functions that belong to no advised object, as woven ones do. They join a
// bus as one object, and call their chains themselves.
import { chainFor } from "../core/chain.ts";
import { createMethod } from "../core/method.ts";
import type { Info, Method, Registration, ResultOptions, Step, TargetKind } from "../core/model.ts";
import { createObject } from "../core/object.ts";
import { matchOf } from "../core/pointcut.ts";
import { addMember, registryOf, running } from "../core/registry.ts";
import { type Callable, refuse } from "../core/values.ts";
import { followers } from "../support/lazy/mod.ts";
import { constructorResults } from "./invocation.ts";

/** One function, under each of its names. */
export type Names = readonly Info[];

/** The functions, as their bus sees them. */
export interface UnownedFunctions {
  readonly name: string;
  /** All that there are so far. */
  all(): Iterable<Names>;
  /** Those that may come later, which are expensive to list. Each hint has the words of a wanted name. */
  expected(hints: string[][]): Iterable<Names>;
  /** Those that cannot take advice, each with the reason, which completes "Cannot advise ...". */
  unreachable(): Iterable<[Names, string]>;
  /** Told when what applies to calls has changed. */
  onChange(): void;
  /** The last step of an advised object's method, whose function may be one of these. */
  invokerOf(method: Method): Step;
}

/** The bus, as the functions see it. `outer` is the method that the call has come through, if any. */
export interface Membership {
  /** The steps around `next`, or `next` itself. What `outer` has run already is left out. */
  chainFor(names: Names, next: Step, form: "sync" | "async" | "new", outer?: Method): Step;
  /** Whether those steps would run any advice. */
  advises(names: Names, outer?: Method): boolean;
  /** Whether `method` stands for one of the functions on this bus. */
  owns(method: Method | undefined): boolean;
  /** Refuses a guard that selects an unreachable function, and reports other advice that does. */
  checkUnreachable(): void;
  leave(): void;
}

export function joinBus(bus: object, functions: UnownedFunctions): Membership {
  const registry = registryOf(bus ?? null);
  const reported = new Set<string>();
  let hasCalls = false;
  const kind: TargetKind = {
    followers,
    standIn: ({ target }) => target,
    show: (_object, _key, value) => value,
    admit: (_object, registrations) => checkUnreachable(registrations),
    *methods(_object, paths) {
      for (const names of functions.all()) yield methodFor(names);
      // Modules make calls as they load, so a guard that is about to be refused may only be early.
      if (!hasCalls || !paths?.length) return;
      // In these paths, "any" stands for a wildcard.
      const hints = paths.map((path) => path.flatMap((key) => String(key).split("any")));
      for (const names of functions.expected(hints)) yield methodFor(names);
    },
  };
  const object = createObject({}, functions.name, kind, registry, {});

  function methodFor(
    [info, ...aliases]: Names,
    invoke: Step = () => {},
    overlaps?: Method,
  ): Method {
    const method = createMethod(object, info!.method, info!.fn as Callable, invoke);
    return { ...method, info: info!, aliases, invoke, overlaps };
  }

  function checkUnreachable(registrations: Iterable<Registration> = registry.registrations): void {
    const advice = [...registrations].filter(({ listeners }) => !listeners);
    for (const [names, reason] of advice.length > 0 ? functions.unreachable() : []) {
      const selecting = advice.filter(({ select }) =>
        names.some((info) => select({ ...info, isShared: false }))
      );
      if (selecting.some(isGuard)) {
        refuse(`advise ${reason}. Change the function, or leave it out of the guard's pointcut`);
      }
      if (selecting.length === 0 || reported.has(reason)) continue;
      reported.add(reason);
      registry.run(() => refuse(`advise ${reason}`), null, "call:start", running.cause);
    }
  }

  checkUnreachable();
  addMember(registry, object);
  registry.watcher = {
    onChange: functions.onChange,
    invokerOf(method): Step {
      hasCalls = true;
      return method.object === object ? method.invoke : functions.invokerOf(method);
    },
  };
  registry.version++;

  return {
    chainFor(names, next, form, outer) {
      const results: ResultOptions = { isAsync: form === "async", followers };
      const method = methodFor(names, next, outer);
      return chainFor({ ...method, results: form === "new" ? constructorResults : results });
    },
    advises: (names, outer) =>
      [...registry.registrations].some((each) =>
        !each.listeners && matchOf(each, methodFor(names, undefined, outer))
      ),
    owns: (method) => method?.object === object,
    checkUnreachable: () => checkUnreachable(),
    leave() {
      object.registry = registryOf();
      registry.watcher = undefined;
      registry.version++;
    },
  };
}

/** A ready-made guard, or advice that can stop a call and has to select something. */
const isGuard = ({ source, unmatched, selfCallsChecked }: Registration): boolean =>
  !!(selfCallsChecked || unmatched && (source!.before || source!.around));
