// One woven function at run time. It fills the function's slot while anything may apply to it.
import type { Call } from "../../core/mod.ts";
import { applyFunction, type Callable } from "../../core/values.ts";
import {
  instanceFrom,
  type Invocation,
  invocation,
  invoke,
  type InvokedCall,
} from "../../reach/internal.ts";
import type { Info, Method, Step } from "../../core/internal.ts";
import type { Send, Slot, WovenFunction, WovenModule } from "../rewriter/internal.ts";
import { infosOf } from "./identity.ts";
import { watchedBody, watchedStep, type Watcher } from "./watching.ts";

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
  readonly built: Site[];
  /** Goes up when a class gains a subclass. */
  readonly subclassCount: number;
  handover: Handover | undefined;
}

export class Site {
  readonly fn: WovenFunction;
  readonly #module: WovenModule;
  readonly #fill: WovenModule["slots"][number];
  readonly #conditions: Conditions;
  // Each call reads these, which is slow on `fn`: descriptions come in many shapes.
  readonly #reenters: boolean;
  readonly #enclosed: Invocation["enclosed"];
  readonly #lacksArguments: boolean;
  readonly #isConstructor: boolean;
  #infos: Info[] | undefined;
  #type: WovenModule["classes"][number];
  #subclassCount = 0;
  #isBuilt = false;
  /** Nothing, where nothing applies. */
  #chain: Step | undefined;
  #chainsAfter: WeakMap<Method, Step> | undefined;
  /** Advice is proceeding, so the next call to ask is the one that runs the body. */
  #isProceeding = false;
  #isAsleep = true;
  readonly #slot: Slot = Object.assign(() => this.#takes(), {
    run: (body: Callable, self: unknown, ...args: unknown[]) => this.#run(body, self, args),
    watch: (self: unknown, ...args: unknown[]) => this.#watch(self, args),
  });

  constructor(module: WovenModule, index: number, conditions: Conditions) {
    const fn = module.functions[index]!;
    this.fn = { ...fn, path: fn.path ?? module.path };
    this.#module = module;
    this.#fill = module.slots[index]!;
    this.#conditions = conditions;
    this.#reenters = !!fn.reenters;
    this.#enclosed = fn.reenters ? undefined : fn.kind === "function" ? "function" : "member";
    this.#lacksArguments = !!fn.lacksArguments;
    this.#isConstructor = fn.kind === "constructor";
    this.wake();
  }

  /** The function under each of its names. */
  get infos(): Info[] {
    const type = this.#module.classes[this.fn.classIndex ?? -1];
    const { subclassCount } = this.#conditions;
    // A pointcut is asked once for each info, and its answer may depend on the subclasses.
    if (type !== this.#type || type && subclassCount !== this.#subclassCount) {
      this.#infos = undefined;
    }
    this.#subclassCount = subclassCount;
    this.#type = type;
    return this.#infos ??= infosOf(this.fn, type);
  }

  /** Has the next call work out afresh what applies to it. */
  wake(): void {
    this.#isBuilt = false;
    this.#chain = this.#chainsAfter = undefined;
    this.#setAsleep(false);
  }

  #setAsleep(isAsleep: boolean): void {
    if (isAsleep !== this.#isAsleep) this.#fill(isAsleep ? undefined : this.#slot);
    this.#isAsleep = isAsleep;
  }

  #takes(): boolean {
    if (this.#isProceeding) return this.#isProceeding = false;
    return this.#isBuilt && this.#chain !== undefined || this.#rebuild();
  }

  #run(body: Callable, self: unknown, args: unknown[]): unknown {
    if (this.#lacksArguments) dropMissing(args, this.fn);
    const { target, name, method, fn } = this.#infos![0]!;
    const newTarget = this.#isConstructor ? self as Callable : undefined;
    const way: Invocation = { fn: body, self, newTarget, enclosed: this.#enclosed };
    const call: InvokedCall = {
      target: typeof self === "object" && self !== null || typeof self === "function"
        ? self
        : target,
      name,
      method,
      args,
      fn,
      event: undefined,
      [invocation]: way,
    };
    const { handover } = this.#conditions;
    const chain = handover !== undefined && this.#continues(handover, call)
      ? this.#chainAfter(handover.method)
      : this.#chain!;
    const result = chain(call);
    return this.#isConstructor ? instanceFrom(result, way, this.fn.owner) : result;
  }

  #watch(self: unknown, args: unknown[]): Send | undefined {
    const { watcher } = this.#conditions;
    if (this.#lacksArguments) dropMissing(args, this.fn);
    return watcher && watchedBody(watcher, this.fn, self, args);
  }

  readonly #proceed: Step = (call: InvokedCall) => {
    const way = call[invocation]!;
    if (!this.#reenters) return way.instance = applyFunction(way.fn, way.self, call.args);
    // The slot is empty if the advice has been undone meanwhile.
    if (this.#isAsleep) this.#setAsleep(false);
    this.#isProceeding = true;
    try {
      return way.newTarget ? invoke(call) : applyFunction(way.fn, way.self, call.args);
    } finally {
      // A full stack may have kept the call from starting.
      this.#isProceeding = false;
    }
  };

  #rebuild(): boolean {
    const { built, watcher } = this.#conditions;
    if (!this.#isBuilt) {
      // Set first, since a pointcut may itself call this function.
      this.#isBuilt = true;
      built.push(this);
      try {
        const chain = this.#compose(undefined);
        this.#chain = chain === this.#proceed ? undefined : chain;
      } catch (error) {
        this.wake();
        throw error;
      }
    }
    this.#setAsleep(this.#isBuilt && !this.#chain && !watcher);
    return this.#chain !== undefined;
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
  #continues({ method, call: outer }: Handover, call: InvokedCall): boolean {
    const { fn: body, self } = call[invocation]!;
    if (body === method.fn) return true;
    // An enclosed function cannot show that it is `method.fn`, and may have no `this` to go by.
    const couldBeSame = self === outer.target ||
      !this.#reenters && (self === undefined || method.fn === method.object.target as unknown);
    return couldBeSame && (call.method === outer.method || call.method === method.fn.name) &&
      call.args.every((arg, index) => Object.is(arg, outer.args[index]));
  }

  /** The chain without what `method` has run already. */
  #chainAfter(method: Method): Step {
    this.#conditions.handover = undefined;
    const chains = this.#chainsAfter ??= new WeakMap();
    if (!chains.has(method)) chains.set(method, this.#compose(method));
    return chains.get(method)!;
  }
}

function dropMissing(args: unknown[], { parameters }: WovenFunction): void {
  if (args.length > parameters.length) return;
  while (args.length > 0 && args[args.length - 1] === undefined) args.pop();
}
