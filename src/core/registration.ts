// One piece of advice, or one set of call listeners, as an object or a bus keeps it.
import { cancel, type Subscription } from "./delivery.ts";
import { compilePointcut, type PathStart, type Selector, type Verdict } from "./pointcut.ts";
import { ensure } from "./refuse.ts";
import type { AdviceOptions, Aspect, MethodInfo } from "./types/aspect.ts";
import { orderOf } from "./order.ts";
import { type Callable, isFunction, type Members } from "./values.ts";

export const ADVICE_KINDS = [
  "around",
  "before",
  "afterReturning",
  "afterThrowing",
  "after",
] as const;

export const PHASES = ["start", "return", "throw"] as const;

/** What a user asked for. */
export interface Request {
  /** The aspect, or the listeners of `onCall`. */
  readonly source: unknown;
  readonly kinds: typeof ADVICE_KINDS | typeof PHASES;
  readonly pointcut: unknown;
  readonly order?: number | undefined;
  readonly filter?: Callable | undefined;
  readonly required?: boolean | undefined;
}

export class Registration {
  readonly kinds: Request["kinds"];
  readonly pointcut: unknown;
  readonly order: number;
  source: Members | undefined;
  filter: Callable | undefined;
  /** For call listeners: one for each phase, where it has a listener. */
  readonly subscriptions: (Subscription | undefined)[] | undefined;
  /** Whether it has applied to any call so far. */
  hasMatched = false;
  readonly #isRequired: boolean;
  readonly #selector: Selector;
  #verdicts: WeakMap<MethodInfo, Verdict> | undefined;

  constructor(request: Request, start?: PathStart) {
    const source = request.source as Record<string, Callable | undefined> | undefined;
    this.#selector = compilePointcut(request.pointcut, start);
    checkFunctions(request);
    this.kinds = request.kinds;
    this.pointcut = request.pointcut;
    this.order = orderOf(request);
    this.source = source;
    this.filter = request.filter;
    this.#isRequired = !!request.required;
    this.subscriptions = this.isAdvice
      ? undefined
      : listenersOf(source!).map((listener) =>
        listener && { listener, source, order: this.order, receives: "payload", group: this }
      );
  }

  get isAdvice(): boolean {
    return this.kinds === ADVICE_KINDS;
  }

  get isRequired(): boolean {
    return this.#isRequired;
  }

  /** The pointcut is asked once for each method. */
  select(info: MethodInfo): Verdict {
    this.#verdicts ??= new WeakMap();
    const verdict = this.#verdicts.get(info) ?? this.#selector(info);
    this.#verdicts.set(info, verdict);
    return verdict;
  }

  /** Lets go of the user's functions, since an idle method may still hold the registration. */
  release(): void {
    this.source = this.filter = undefined;
    for (const subscription of this.subscriptions ?? []) if (subscription) cancel(subscription);
  }
}

export const requestFor = (aspect: Aspect, options?: AdviceOptions): Request => ({
  source: aspect,
  kinds: ADVICE_KINDS,
  pointcut: aspect?.pointcut ?? "*",
  order: options?.order ?? aspect?.order,
  required: options?.required ?? aspect?.required,
});

function checkFunctions({ source, kinds }: Request): void {
  const given = kinds.map((kind) => (source as Members | undefined)?.[kind])
    .filter((each) => each !== undefined && each !== null);
  if (given.length === 0 || !given.every(isFunction)) {
    ensure(false, `a function as ${kinds.join(" or ")}`, source);
  }
}

/** In the order of `PHASES`. Engines inline these, where they would not a bound function. */
const listenersOf = (source: Record<string, Callable | undefined>): (Callable | undefined)[] => [
  source.start && ((event) => source.start?.(event)),
  source.return && ((event) => source.return?.(event)),
  source.throw && ((event) => source.throw?.(event)),
];
