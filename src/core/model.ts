// The parts of the core, and the two interfaces through which it grows. Read this file first.
//
// `aspect()` makes an AdvisedObject and a proxy. Reading a function from the proxy makes a Method,
// and gives its wrapper. The wrapper runs the method's interceptor chain: one Step for the call
// listeners, steps for the advice, and a last step that calls the function. The chain is built from
// the Registrations that select the method, and is kept until one is added or undone. A listener or
// an aspect may also ask, by `asyncScope`, for the whole chain to run inside an async scope.
import type { AspectOptions, MethodInfo } from "./types/aspect.ts";
import type { Call } from "./types/call.ts";
import type { Undo } from "./undo.ts";
import type { Callable, Key, Members } from "./values.ts";

/** The rest of a call, from some layer inward. On an `async` method it always gives a promise. */
export type Step = (call: Call) => unknown;

/** Whether a pointcut selects a method. A function means that it depends on the call. */
export type Match = boolean | ((call: Call) => unknown);

/** A compiled pointcut. */
export type Selector = (info: Info) => Match;

/** What a pointcut sees of a method. */
export interface Info extends MethodInfo {
  /** Wildcards skip the method, so only its name selects it. */
  namedOnly?: boolean;
  /** The target is a class or a prototype, so each call may be on a different subclass. */
  readonly isShared?: boolean;
}

/** Something that advice and call listeners are registered on. A bus has no name. */
export interface Scope {
  readonly name?: string;
  readonly registrations: Set<Registration>;
}

/** Whoever added a listener or a piece of advice. */
export interface Subscriber {
  /** What the user gave. Undo clears it, since an idle chain may still hold the subscriber. */
  source: Members | undefined;
  readonly order: number;
}

/** One `on` with options or several topics. A wrapper stands for it in the list of each topic. */
export interface Subscription extends Subscriber {
  readonly wrappers: Map<Key, Callable>;
  readonly undo: Undo;
}

/** One listener, ready to be told of one type of event. It does nothing once it has been removed. */
export interface Listener {
  readonly subscriber: Subscriber;
  readonly type: Key;
  readonly hear: (payload: unknown) => unknown;
}

/** One piece of advice, or one set of call listeners. */
export interface Registration extends Subscriber {
  readonly pointcut: unknown;
  select: Selector;
  /** Gives its listeners of call events, as of now. Advice has none. */
  listeners: (() => Listener[]) | undefined;
  filter: Callable | undefined;
  /** The object that it was given to. Nothing, if it is on a bus. */
  readonly object: AdvisedObject | undefined;
  /** The parts of the pointcut that must select a method, and have not so far. */
  unmatched?: Set<unknown>;
  /** Those parts must select one as it is added. Otherwise they have until the first call. */
  isDue?: boolean;
  /** Set where no self-call may go round the advice. It holds the objects that were checked. */
  selfCallsChecked?: WeakSet<AdvisedObject>;
  /** Whether it has been in any method's chain. */
  hasMatched?: boolean;
}

/** The call listener that led to the running code, and what led to that listener. */
export interface Cause {
  readonly source: unknown;
  readonly outer: Cause | undefined;
}

/** The side of a bus that advised objects use. It keeps none of them alive. */
export interface Registry extends Scope {
  /** Goes up when advice or a call listener is added or undone, which outdates every chain. */
  version: number;
  /** The objects on the bus, by name. */
  readonly members: Map<string, Set<Pick<WeakRef<AdvisedObject>, "deref">>>;
  /** Stands for the listeners of `bus.on` that hear call events, as if they came from `onCall`. */
  readonly busListeners: Registration;
  /** Runs a listener's code. It never throws: a failure goes to `onError`. */
  readonly run: (code: Callable, payload: unknown, type: Key, cause: Cause | undefined) => unknown;
  /** Set by a kind of target that has to follow the whole bus, as woven code does. */
  watcher?: { onChange(): void; invokerOf(method: Method): Step };
  /** Set while a test observes the bus. */
  observer?: BusObserver | undefined;
}

/** Is told what a bus does, in the async context where it happens. */
export interface BusObserver {
  /** An event is about to be sent. Gives what the bus calls for each listener, in place of `tell`. */
  onEvent(tell: Tell, type: Key, payload: unknown): Tell;
  /** `drain` would wait for `work`, which never rejects. */
  onPending(work: Promise<unknown>): void;
  /** A failure is on its way to `onError`. */
  onFailure(error: unknown): void;
}

/** Tells one listener of an event. Under `publish` it gives a promise, which never rejects. */
export type Tell = (listener: Listener) => Promise<void> | undefined;

/** What is kept about an advised object. */
export interface AdvisedObject extends Scope, Pick<AspectOptions, "tags" | "methodTags"> {
  readonly name: string;
  readonly target: Members;
  /** What users hold. It is the target itself where the kind needs no proxy. */
  proxy: Members;
  readonly kind: TargetKind;
  registry: Registry;
  /** Besides the bus, the scopes that apply, outermost first. New registrations go to the last. */
  scopes: Scope[];
  /** Counts the changes to those scopes. Objects that share a scope share this. */
  changes: { count: number };
  /** The function that each key was last seen to hold. */
  readonly methods: Map<Key, Method>;
  /** The methods whose key has held another function since. */
  replaced?: WeakMap<Callable, Method>;
  /** The user said `inPlace: false`, and so knows that self-calls go round the advice. */
  allowsSelfCalls: boolean;
  /** Is passed on to the `Info` of each method. */
  isShared?: boolean;
}

/** One function of an advised object. */
export interface Method {
  readonly object: AdvisedObject;
  readonly fn: Callable;
  readonly info: Info;
  /** The same method under other names, which select it too. */
  aliases: Info[];
  /** The last step of the chain, which calls the function. */
  readonly invoke: Step;
  results: ResultOptions;
  /** Another method that the same call passes through. What runs there is left out here. */
  overlaps: Method | undefined;
  /** What users get in place of the function, once one has asked for it. */
  wrapper: Callable | undefined;
  /** The first step, for as long as `version` is the object's. */
  chain: Step | undefined;
  version: number;
}

/** How advice reaches one kind of target. The core's own kind is in proxy.ts. */
export interface TargetKind {
  /** The kinds of result whose end its calls wait for, besides promises. */
  readonly followers: readonly ResultFollower[];
  /** Makes what `aspect` returns. */
  standIn(object: AdvisedObject): object;
  /** What a reader gets for a value of the target: for a function, its wrapper. */
  show(object: AdvisedObject, key: Key, value: unknown): unknown;
  /**
   * Lists the methods, and runs no getter. With `paths`, which are the names that a pointcut spells
   * out, it looks everywhere: at those names, and behind getters for as long as the caller goes on.
   */
  methods(object: AdvisedObject, paths?: Key[][]): Iterable<Method | undefined>;
  /** The way to call the function under a key, where that is not a plain call. */
  invoker?(object: AdvisedObject, key: Key, fn: Callable): Step | undefined;
  /** Gets the target ready for these registrations, or throws because it cannot. */
  admit?(object: AdvisedObject, registrations: Registration[]): void;
  /** Takes back what was done to the target. */
  release?(object: AdvisedObject): void;
  /** Compiles a name in a pointcut that was given to this object, where the kind has its own rule. */
  compileName?(object: AdvisedObject, name: string, isExcluded: boolean): Selector | undefined;
  /** Says what to do about a name that selects nothing, where there is more to it than a typo. */
  remedy?(object: AdvisedObject, name: string): string | undefined;
}

/**
 * Is told how a call ended, and throws to make it fail. `canWait` says that a promise which it
 * returns will be awaited. It gets the call back, so that it needs no closure for each call.
 */
export type Settle = (call: Call, ok: boolean, value: unknown, canWait: boolean) => unknown;

/** How a step finds the end of a call, and hands back its result. */
export interface ResultOptions {
  /** The method is `async`: it rejects, and never throws. */
  readonly isAsync: boolean;
  /** Nothing, where even a promise is a plain result, as that of `new` is. */
  readonly followers: readonly ResultFollower[] | undefined;
  /** The step only listens, and cannot change the result. */
  readonly isListening?: boolean;
  /** Maps the value that the caller's promise resolves with. */
  readonly present?: ((value: unknown) => unknown) | undefined;
}

/** Runs `work` in some async scope, such as a context or a transaction, and gives its result. */
export type Runner = (work: () => unknown) => unknown;

/** Where lazy work is to run. */
export interface AsyncScope {
  readonly run: Runner;
  /** Gives the way back to the scope that is current now, for the callbacks of whoever consumes the work. */
  captureCaller(): Runner;
}

/**
 * Knows one kind of result that does its work after the method has returned, such as a generator.
 * `callweave` has a list of them in src/support/lazy/mod.ts. The first whose `is` says yes is used.
 */
export interface ResultFollower {
  /**
   * Whether `result` is of this kind, with its work still to do. It must not start that work.
   * `owner` is the object whose method returned it. It is not asked about a plain object, unless
   * that has a `then`.
   */
  is(result: object, owner?: object): boolean;
  /**
   * Calls `end` when the work is over, and returns what the caller gets. Only the first `end`
   * counts. It runs after-advice and listeners, so pass on what it throws, and await what it returns
   * if you have said `canWait`. Each layer of a call follows what the layer inside it returned.
   */
  follow(
    result: object,
    end: (ok: boolean, value: unknown, canWait: boolean) => unknown,
    call: Call,
    options: ResultOptions,
  ): unknown;
  /** Makes the work run inside `scope`, and returns what the caller gets. */
  bind(result: object, scope: AsyncScope): unknown;
  /** It is also followed as the value of a promise. A context does not look there. */
  readonly behindPromise?: boolean;
  /** Only listeners wait for its end. After-advice gets it at once. */
  readonly listenersOnly?: boolean;
}
