// Lets functions that belong to no advised object join a bus. Woven code is built on this.
import { createAdvised, type Method } from "./advised.ts";
import { running } from "./delivery.ts";
import { type Guest, hubs } from "./hub.ts";
import { createMethod } from "./method.ts";
import { planOf, verdictOn } from "./plan.ts";
import { ensure } from "./refuse.ts";
import type { Manner, Step } from "./step.ts";
import type { MethodInfo } from "./types/aspect.ts";
import type { Callable } from "./values.ts";

/** The bus, as its guest sees it. `infos` are one function under each of its names. */
export interface Host {
  /** The steps around `next`, or `next` itself. What `advisedBy` has run already is left out. */
  planOf(infos: MethodInfo[], next: Step, manner: Manner, advisedBy: Method | undefined): Step;
  /** Whether those steps would run any advice. */
  advises(infos: MethodInfo[], advisedBy: Method | undefined): boolean;
  /** Whether `method` stands for one of the guest's functions on this bus. */
  owns(method: Method | undefined): boolean;
  /** Tells `onError`, once, if advice selects a function that cannot take it. */
  reportMissed(infos: MethodInfo[], message: string): void;
  leave(): void;
}

export function admitGuest(bus: object, guest: Guest): Host {
  const hub = hubs.get(bus);
  ensure(hub, "what createBus() returned", bus);
  const object = createAdvised({}, "", hub, {});
  const reported = new Set<string>();
  hub.guest = {
    ...guest,
    lastStepOf: (method: Method) =>
      method.object === object ? method.invoke : guest.lastStepOf(method),
  };
  hub.version++;

  function methodFor([info, ...aliases]: MethodInfo[], next: Step, inner?: Method): Method {
    const method = createMethod(object, info!.method, info!.fn as Callable, next);
    return { ...method, info: info!, aliases, inner };
  }

  return {
    planOf: (infos, next, manner, inner) => planOf(methodFor(infos, next, inner), manner),
    advises(infos, inner) {
      const method = methodFor(infos, () => {}, inner);
      return [...hub.registrations].some((each) => each.isAdvice && verdictOn(each, method));
    },
    owns: (method) => method?.object === object,
    reportMissed(infos, message) {
      const isSelected = (): boolean =>
        [...hub.registrations].some((each) =>
          each.isAdvice && infos.some((info) => each.select(info))
        );
      hub.supervisor.consult(
        () => {
          if (reported.has(message) || !isSelected()) return;
          reported.add(message);
          throw new TypeError(message);
        },
        "call:start",
        running.cause,
      );
    },
    leave() {
      hub.guest = undefined;
      hub.version++;
    },
  };
}
