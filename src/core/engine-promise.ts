// Tells the engine's promises from other thenables. They may be of another realm, as those of Node's
// own modules are under Jest.
import { chainOf, isFunction, type Members, ownValue } from "./values.ts";

/** Whether `object` is `Promise.prototype`, of any realm. */
export function isPromisePrototype(object: object): boolean {
  if (object === Promise.prototype) return true;
  const then = ownValue(object, "then");
  // The tag rules out a host's lazy thenables, such as Bun's shell, and the name a bound function.
  return ownValue(object, Symbol.toStringTag) === "Promise" && isFunction(then) &&
    then.name === "then" &&
    /^function then\(\) {\s*\[native code\]/.test(Function.prototype.toString.call(then));
}

/** Only the engine's own `then` is known to start nothing. */
export function hasEngineThen(thenable: object): boolean {
  const { then } = thenable as Members;
  return then === Promise.prototype.then ||
    chainOf(thenable).some((each) => ownValue(each, "then") === then && isPromisePrototype(each));
}
