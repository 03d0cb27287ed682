import { plan, wrapped } from "./method.ts";
import { Mirror } from "./mirror.ts";
import { adopt, isElement, methodOf, type Weaver } from "./weaver.ts";
import { wrapperOf } from "./wrapper.ts";

export function createProxy(weaver: Weaver): object {
  return new Mirror(weaver.target, (key, fn) => {
    if (isElement(weaver.target, key)) return fn;
    const method = methodOf(weaver, key, fn);
    if (method.isClass) plan(method);
    return method.isClass && !method.run ? fn : wrapperOf(method);
  }, (key, value) => {
    // A spy puts back what it read from the proxy. The target gets its own function again.
    const method = wrapped.get(value as object);
    return method?.owner === weaver && method.info.method === key ? adopt(method).fn : value;
  }).proxy;
}
