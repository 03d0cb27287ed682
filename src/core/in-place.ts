import { adviceOf, listenersOf } from "./method.ts";
import { define } from "./values.ts";
import { methodsOf, type Weaver } from "./weaver.ts";
import { wrapperOf } from "./wrapper.ts";

/** Puts wrappers in place of the methods that have none yet: all of them, or none. */
export function patch(weaver: Weaver): void {
  const { target, name } = weaver;
  const methods = methodsOf(weaver).filter((method) =>
    target[method.info.method] !== method.wrapper &&
    (!method.onlyByName || adviceOf(method).length || listenersOf(method).length)
  );
  const locked = methods.find(({ info }) => {
    const own = Reflect.getOwnPropertyDescriptor(target, info.method);
    return own ? !own.writable && !own.configurable : !Object.isExtensible(target);
  });
  if (locked) {
    throw new TypeError(
      `Cannot advise ${name} in place: "${
        String(locked.info.method)
      }" is frozen or sealed. Leave out inPlace`,
    );
  }
  for (const method of methods) {
    const key = method.info.method;
    const wasOwn = Object.hasOwn(target, key);
    define(target, key, wrapperOf(method));
    weaver.restores!.push(() => {
      if (target[key] !== method.wrapper) return;
      if (wasOwn) define(target, key, method.fn);
      else Reflect.deleteProperty(target, key);
    });
  }
}
