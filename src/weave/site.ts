// One woven function at run time. Its code asks `takes()` as each call starts, and then `run()`.
import type { Call, MethodInfo } from "../core/mod.ts";
import {
  applyFunction,
  type Callable,
  detour,
  type Method,
  type RoutedCall,
  type Step,
} from "../core/internal.ts";
import type { WovenFunction, WovenModule } from "../rewriter/internal.ts";
import { infosOf } from "./identity.ts";
import { type Send, watchedBody, watchedStep, type Watcher } from "./watching.ts";

/** A call that an advised object has put through its advice, and is now passing to its function. */
export interface Handover {
  readonly method: Method;
  readonly call: Call;
}

/** The advice and listeners of one bus. It gives back `next` where none of them applies. */
export type Layer = (site: Site, next: Step, advisedBy: Method | undefined) => Step;

/** What applies to all woven code. */
export interface Conditions {
  /** Outermost first. */
  readonly layers: ReadonlySet<Layer>;
  readonly watcher: Watcher | undefined;
  /** The sites that must be woken when something changes. */
  readonly planned: Site[];
  handover: Handover | undefined;
}

export class Site {
  readonly fn: WovenFunction;
  readonly #module: WovenModule;
  readonly #index: number;
  readonly #conditions: Conditions;
  #infos: MethodInfo[] | undefined;
  #type: WovenModule["classes"][number];
  #isPlanned = false;
  /** Nothing, where nothing applies. */
  #plan: Step | undefined;
  #plansAfter: WeakMap<Method, Step> | undefined;
  /** Advice is proceeding, so the next call to ask is the one that runs the body. */
  #isProceeding = false;

  constructor(module: WovenModule, index: number, conditions: Conditions) {
    const fn = module.functions[index]!;
    this.fn = { ...fn, path: fn.path ?? module.path };
    this.#module = module;
    this.#index = index;
    this.#conditions = conditions;
    this.wake();
  }

  /** The function under each of its names. */
  get infos(): MethodInfo[] {
    const type = this.#module.classes[this.fn.classIndex ?? -1];
    if (type !== this.#type) this.#infos = undefined;
    this.#type = type;
    return this.#infos ??= infosOf(this.fn, type);
  }

  /** Has the next call work out afresh what applies to it. */
  wake(): void {
    this.#isPlanned = false;
    this.#plan = this.#plansAfter = undefined;
    this.#module.slots[this.#index] = this;
  }

  takes(): boolean {
    if (this.#isProceeding) return this.#isProceeding = false;
    return this.#plan !== undefined || this.#replan();
  }

  /** `body` is what advice proceeds to. For a constructor, `self` is `new.target`. */
  run(body: Callable, self: unknown, ...args: unknown[]): unknown {
    const { fn } = this;
    if (fn.lacksArguments) dropMissing(args, fn);
    const { target, name, method, fn: standIn } = this.#infos![0]!;
    const call: RoutedCall = {
      target: typeof self === "object" && self !== null || typeof self === "function"
        ? self
        : target,
      name,
      method,
      args,
      fn: standIn,
      event: undefined,
      [detour]: {
        fn: body,
        self,
        newTarget: fn.kind === "constructor" ? self as Callable : undefined,
      },
    };
    const { handover } = this.#conditions;
    return handover !== undefined && this.#continues(handover, call)
      ? this.#planAfter(handover.method)(call)
      : this.#plan!(call);
  }

  watch(self: unknown, ...args: unknown[]): Send | undefined {
    const { watcher } = this.#conditions;
    if (this.fn.lacksArguments) dropMissing(args, this.fn);
    return watcher && watchedBody(watcher, this.fn, self, args);
  }

  readonly #proceed: Step = (call) => {
    const { fn: body, self, newTarget } = call[detour]!;
    if (!this.fn.reenters) return applyFunction(body, self, call.args);
    // The slot is empty if the advice has been undone meanwhile.
    this.#module.slots[this.#index] = this;
    this.#isProceeding = true;
    try {
      return newTarget
        ? Reflect.construct(body, call.args, newTarget)
        : applyFunction(body, self, call.args);
    } finally {
      // A full stack may have kept the call from starting.
      this.#isProceeding = false;
    }
  };

  #replan(): boolean {
    const { planned, watcher } = this.#conditions;
    if (!this.#isPlanned) {
      // Set first, since a pointcut may itself call this function.
      this.#isPlanned = true;
      planned.push(this);
      try {
        const plan = this.#compose(undefined);
        this.#plan = plan === this.#proceed ? undefined : plan;
      } catch (error) {
        this.wake();
        throw error;
      }
    }
    this.#module.slots[this.#index] = this.#plan || watcher || !this.#isPlanned ? this : null;
    return this.#plan !== undefined;
  }

  #compose(advisedBy: Method | undefined): Step {
    const { layers, watcher } = this.#conditions;
    const { fn } = this;
    this.#infos = this.infos;
    const innermost = watcher && !fn.sendsSignals
      ? watchedStep(watcher, fn, this.#proceed)
      : this.#proceed;
    return [...layers].reduceRight((next, layer) => layer(this, next, advisedBy), innermost);
  }

  /** Whether `call` is the one that was handed over, perhaps by way of a decorator, spy or `bind`. */
  #continues({ method, call: outer }: Handover, call: RoutedCall): boolean {
    const { fn: body, self } = call[detour]!;
    if (body === method.fn) return true;
    const isOnSameObject = self === outer.target;
    const couldBeSame = isOnSameObject || !this.fn.reenters && !this.fn.owner;
    return couldBeSame && (call.method === outer.method || call.method === method.fn.name) &&
      call.args.every((arg, index) => Object.is(arg, outer.args[index]));
  }

  /** The plan without what `method` has run already. */
  #planAfter(method: Method): Step {
    this.#conditions.handover = undefined;
    const plans = this.#plansAfter ??= new WeakMap();
    if (!plans.has(method)) plans.set(method, this.#compose(method));
    return plans.get(method)!;
  }
}

function dropMissing(args: unknown[], { parameters }: WovenFunction): void {
  if (args.length > parameters.length) return;
  while (args.length > 0 && args[args.length - 1] === undefined) args.pop();
}
