import { chainOf, ownValue } from "../../core/internal.ts";
import { type Parameters, parseParameters } from "./parse.ts";

const unknown: Parameters = { names: [] };
const known = new WeakMap<object, Parameters>();
const maxWrappers = 16;

/** Sets the names, in place of those in the function's source. */
export function stateParameters(fn: object, parameters: Parameters): void {
  known.set(originalOf(fn), parameters);
}

/** The names of a call's parameters: from `fn`, or else from the method that it stands in for. */
export function parametersOf(fn: unknown, target: unknown, method?: PropertyKey): Parameters {
  let own = unknown;
  try {
    own = shownBy(fn);
    if (own.names.length || method === undefined || Object(target) !== target) return own;
    for (const holder of chainOf(target as object)) {
      const inherited = shownBy(ownValue(holder, method));
      if (inherited.names.length) return inherited;
      if (inherited.rest) own = inherited;
    }
  } catch {
    // A proxy that refuses to be looked at has no names to give.
  }
  return own;
}

function shownBy(fn: unknown): Parameters {
  if (typeof fn !== "function") return unknown;
  const original = known.has(fn) ? fn : originalOf(fn);
  let parameters = known.get(original);
  if (!parameters) {
    known.set(original, parameters = parseParameters(Function.prototype.toString.call(original)));
  }
  return parameters;
}

/** An advised method inherits from the method as it was written, and a sinon spy points to it. */
function originalOf(fn: object): object {
  for (let count = 0; count < maxWrappers; count++) {
    const name = ownValue(fn, "name");
    const inner = ownValue(fn, "wrappedMethod") ?? Object.getPrototypeOf(fn);
    if (!name || typeof inner !== "function" || ownValue(inner, "name") !== name) break;
    fn = inner;
  }
  return fn;
}
