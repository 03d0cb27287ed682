// Learns how a returned promise ends. The program keeps the same promise, its callbacks keep their
// order, and a rejection that it ignores is still reported as unhandled.
import process from "node:process";
import { types } from "node:util";
import v8 from "node:v8";

type OnEnd = (ok: boolean, value: unknown) => void;

export interface PromiseFollower {
  follow(promise: Promise<unknown>, onEnd: OnEnd): void;
  /** On Bun, which has to poll: checks the pending promises, unless it has just done so. */
  catchUp(isLastChance?: boolean): void;
}

// Taken now, since the program may replace them.
const { Promise, setInterval, clearInterval } = globalThis;
const { then } = Promise.prototype;
const clock = performance.now.bind(performance);

/** Any other thenable runs the program's code when it is asked, and may start work. */
export const isPlainPromise = (value: unknown): value is Promise<unknown> =>
  typeof value === "object" && types.isPromise(value) &&
  Object.getPrototypeOf(value) === Promise.prototype;

export const promiseFollower = (): PromiseFollower =>
  process.versions.bun ? byPeeking(Reflect.get(globalThis, "Bun").peek) : byHandlers();

interface PromiseState {
  /** The promise that it waits for, until it settles. */
  source?: PromiseState;
  /** How many of the program's promises wait for it. */
  handlerCount: number;
  isSettled?: true;
  /** Carries its rejection for as long as the program has not handled that. */
  unhandled?: Promise<never>;
}

/** The tracer's handler would hide an unhandled rejection, so it counts the program's handlers. */
function byHandlers(): PromiseFollower {
  const known = new WeakMap<object, PromiseState>();
  let isOurs = false;

  function stateOf(promise: object): PromiseState {
    let state = known.get(promise);
    if (!state) known.set(promise, state = { handlerCount: 0 });
    return state;
  }

  function handle(promise: Promise<unknown>, onEnd: OnEnd): void {
    isOurs = true;
    try {
      then.call(promise, (value) => onEnd(true, value), (error) => onEnd(false, error));
    } finally {
      isOurs = false;
    }
  }

  v8.promiseHooks.createHook({
    init(promise, parent) {
      if (!parent || isOurs) return;
      const source = stateOf(promise).source = stateOf(parent);
      if (!source.handlerCount++ && source.unhandled) handle(source.unhandled, () => {});
    },
    settled(promise) {
      const state = stateOf(promise);
      // V8 names an async function's own promise as the parent of each plain value that it awaits.
      if (state.source && !state.source.isSettled) state.source.handlerCount--;
      state.source = undefined;
      state.isSettled = true;
    },
  });

  return {
    follow: (promise, onEnd) =>
      handle(promise, (ok, value) => {
        const state = stateOf(promise);
        if (!ok && !state.handlerCount) state.unhandled ??= Promise.reject(value);
        onEnd(ok, value);
      }),
    catchUp() {},
  };
}

type Peek = ((promise: unknown) => unknown) & { status(promise: unknown): string };

/** Bun has no promise hooks, but can look into a promise without handling it. */
function byPeeking(peek: Peek): PromiseFollower {
  const MS_PER_PROMISE = 0.002;
  let pending: { promise: Promise<unknown>; onEnd: OnEnd }[] = [];
  let timer: ReturnType<typeof setInterval> | undefined;
  let lookedAt = 0;

  function catchUp(isLastChance = false): void {
    if (!pending.length) return;
    const pause = pending.length < 100 ? 0 : pending.length * MS_PER_PROMISE;
    if (!isLastChance && clock() < lookedAt + pause) return;
    const all = pending;
    pending = [];
    for (const each of all) {
      const status = peek.status(each.promise);
      if (status === "pending") pending.push(each);
      else each.onEnd(status === "fulfilled", peek(each.promise));
    }
    lookedAt = clock();
    if (!pending.length) timer = void clearInterval(timer);
  }

  return {
    follow(promise, onEnd) {
      pending.push({ promise, onEnd });
      timer ??= setInterval(catchUp, 1).unref();
    },
    catchUp,
  };
}
