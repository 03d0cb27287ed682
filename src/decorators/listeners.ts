import type { ListenOptions } from "../core/mod.ts";
import { type Key, planOf } from "./declarations.ts";
import type { Method } from "./stand-in.ts";

export interface Listener {
  readonly type: Key;
  readonly listener: Method;
  readonly options: ListenOptions<never[]>;
}

/** The `@on` methods of `object`, base class first. `target` is the object behind a proxy. */
export function listenersOf(object: object, target: object): Listener[] {
  const { name } = typeof object === "function" ? object : object.constructor ?? Object;
  const marked = [...planOf(object).declarations].filter(({ event }) => event);
  if (!marked.length) {
    const hint = typeof object === "function"
      ? "static method has @on; pass an instance"
      : "method has @on";
    throw new TypeError(`Cannot subscribe ${name}: no ${hint}`);
  }
  // An override that names the same event takes the place of what it overrides.
  const distinct = marked.filter((one) =>
    one.read ||
    one === marked.find(({ key, event }) => key === one.key && event!.type === one.event!.type)
  );
  return distinct.reverse().map(({ key, event, read }) => {
    const self = read ? target : object;
    const method = () => (read ? read(self) : Reflect.get(self, key!)) as Method;
    if (typeof method() !== "function") {
      throw new TypeError(`Cannot subscribe ${name}: ${String(key)} has @on but is not a function`);
    }
    const listener: Method = (...args) => Reflect.apply(method(), self, args);
    Object.defineProperty(listener, "name", { value: `${name}.${String(key)}` });
    return { ...event!, listener };
  });
}
