// A generator works each time that it is stepped. It is patched rather than wrapped, so that it stays
// a real generator, and iterator helpers go through the patch.
import {
  followError,
  followResult,
  type ResultFollower,
  type Settle,
} from "../../core/internal.ts";
import { type Members, readSafely } from "../../core/values.ts";
import { Mutex } from "../mutex.ts";
import { patchMethods } from "../patch.ts";
import { isGenerator } from "../values.ts";

const stepMethods = ["next", "return", "throw"];

export const generators: ResultFollower = {
  is: (result) => !!(result as Members).next && isGenerator(result),

  follow(generator, end, call) {
    const endIfDone: Settle = (_call, ok, outcome, canWait) => {
      if (!ok) return end(false, outcome, canWait);
      const { done, value } = outcome as IteratorResult<unknown>;
      if (done) return end(true, value, canWait);
    };
    // A step of an async generator is a promise.
    const options = { isAsync: false, followers: [] };
    patchMethods(generator, stepMethods, (step, _self, args) => {
      let outcome;
      try {
        outcome = Reflect.apply(step, generator, args);
      } catch (error) {
        return followError(error, call, endIfDone, options);
      }
      return followResult(outcome, call, endIfDone, options);
    });
    return generator;
  },

  bind(generator, { run }) {
    const isAsync = readSafely(generator, Symbol.toStringTag) === "AsyncGenerator";
    // An async generator has a queue of its own, but Deno runs the steps in it outside any scope.
    const mutex = isAsync ? new Mutex() : undefined;
    patchMethods(generator, stepMethods, (step, _self, args) => {
      const inScope = () => run(() => Reflect.apply(step, generator, args));
      return mutex ? mutex.runEagerly(inScope as () => Promise<unknown>) : inScope();
    });
    return generator;
  },
};
