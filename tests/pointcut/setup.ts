import assert from "node:assert/strict";
import { aspect, before, describeMethods } from "callweave";
import { pointcut } from "callweave/pointcut";

/** The methods of `target` that the expression selects, on every call or on some. */
export function selected(expression, target, options = {}, named = {}) {
  const use = [{ pointcut: pointcut(expression, { named }), before() {} }];
  return describeMethods(aspect(target, { ...options, use }))
    .filter(({ advice }) => advice.length).map(({ method }) => method).sort();
}

/** Whether the expression selects an object of that name. */
export const selectsName = (expression, name, named = {}) =>
  selected(expression, { find() {} }, { name }, named).length > 0;

/** Whether advice runs when `method` is called with `args`. */
export function runsOn(expression, args, method = (..._rest) => {}) {
  let hasRun = false;
  const use = [{ pointcut: pointcut(expression), required: false, before: () => hasRun = true }];
  aspect({ method }, { use }).method(...args);
  return hasRun;
}

/** Collects the names of the methods that advice runs on. */
export function watch(advised, selector) {
  const seen = [];
  before(advised, selector, ({ method }) => void seen.push(method));
  return seen;
}

/** `marked` has a `▸` before the place that the error has to point at. */
export function assertRefused(marked, reason, options = {}) {
  const column = marked.indexOf("▸") + 1;
  assert.throws(() => pointcut(marked.replace("▸", ""), options), (error) => {
    assert.ok(error instanceof SyntaxError, `${marked}: ${error}`);
    assert.match(error.message, new RegExp(`at column ${column}: `));
    assert.match(error.message.split("\n")[0], reason);
    return true;
  }, marked);
}
