// What rewritten code and its runtime agree on. Builds outlive releases: a change needs a new key.

/**
 * For `Symbol.for`. Under it, `globalThis` holds `{ modules, included?, runtime? }`. A module calls
 * `runtime.add(module)` as it starts, and `runtime.addClass(module, index)` for each class.
 */
export const registryKey = "callweave.woven.v1";

/** A function as it stands in the source. */
export interface WovenFunction {
  /** From the root, with forward slashes. */
  readonly path: string;
  readonly line: number;
  /** A computed key is shown in its brackets: `[Symbol.iterator]`. */
  readonly name: string;
  /** Its other name, where it has two, as in `exports.save = function saveOrder() {}`. */
  readonly alias?: string;
  /** Its class or object. */
  readonly owner?: string;
  readonly kind: "function" | "method" | "get" | "set" | "constructor";
  readonly isStatic?: boolean;
  readonly isAsync?: boolean;
  readonly isGenerator?: boolean;
  /** A destructured parameter has no name. */
  readonly parameters: readonly (string | null)[];
  readonly rest?: string;
  /** Where its class is in the module's `classes`. */
  readonly classIndex?: number;
  /** It hands over itself, to be called again, and not a body of its own making. */
  readonly reenters?: boolean;
  /** It hands over its parameters, and so cannot tell a missing argument from `undefined`. */
  readonly lacksArguments?: boolean;
  /** Its body reports its pauses and its end to a watcher, by {@link signals}. */
  readonly sendsSignals?: boolean;
  /** Why it could not be woven. */
  readonly skipped?: string;
}

/** What the runtime puts in the variable of a function, for as long as anything may apply to it. */
export interface Slot {
  /** Whether the call that is starting must be handed to `run`. */
  (): boolean;
  /** `body` is what advice proceeds to. For a constructor, `self` is `new.target`. */
  run(body: (...args: unknown[]) => unknown, self: unknown, ...args: unknown[]): unknown;
  /** Gives the function to send {@link signals} to, if anything watches. */
  watch(self: unknown, ...args: unknown[]): Send | undefined;
}

/** Gives back the value. */
export type Send = (signal: number, value?: unknown) => unknown;

export type Subclass = Pick<WovenFunction, "path" | "owner">;

/** The module's id, a dot and the function's index, from the text of a woven function. */
export const idIn = (text: string): string | undefined =>
  /["'`]woven(?:\([^)]*\))?#(\w+\.\d+)/.exec(text)?.[1];

/** What a rewritten module adds to the registry. */
export interface WovenModule {
  /** Without `path` where that is the module's. */
  readonly functions: readonly (Omit<WovenFunction, "path"> & { path?: string })[];
  readonly path: string;
  /** A hash of its path and source. The text of each function holds it: see {@link idIn}. */
  readonly id: string;
  /** By class index: the subclasses that have no woven function to tell their name. */
  readonly subclasses?: Readonly<Record<number, Subclass>>;
  /** For each function, what fills or empties the variable that it tests as each call starts. */
  readonly slots: readonly ((slot: Slot | undefined) => void)[];
  /** Each class, once it is defined. */
  readonly classes: ({ prototype: object } | undefined)[];
}

/** What the body of a function tells a watcher. */
export const signals = {
  pause: 0,
  resume: 1,
  return: 2,
  throw: 3,
  end: 4,
  /** It is about to step through the value, with `for await`. */
  iterate: 5,
  /** As `pause` and `iterate`, where it gives way to its consumer: `yield` and `yield*`. */
  yield: 6,
  delegate: 7,
} as const;
