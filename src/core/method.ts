import { announce } from "./announce.ts";
import { ADVICE_KINDS } from "./entry.ts";
import { addLayer } from "./layer.ts";
import type { Step } from "./observe.ts";
import { byOrder } from "./registration.ts";
import type { MethodInfo } from "./types/aspect.ts";
import { type Callable, define, type Key, type Members } from "./values.ts";
import type { Slot, Weaver } from "./weaver.ts";

/** One function of an advised object. */
export type Method = [wrapper: Callable, info: MethodInfo, fn: Callable, inheritedFrom: unknown];

/** From each wrapper to the method as it was written. */
const originals = /* @__PURE__ */ new WeakMap<object, Callable>();

export const createMethod = (weaver: Weaver, key: Key, fn: Callable, slot: Slot): Method => {
  const { target, proxy, name, tags = [], methodTags = {}, entries } = weaver;
  const original = originals.get(fn) ?? fn;
  const info = {
    target,
    name,
    method: key,
    fn: original,
    tags,
    methodTags: Reflect.getOwnPropertyDescriptor(methodTags, key)?.value ?? [],
  };
  const isAsync = (fn as unknown as Members)[Symbol.toStringTag] === "AsyncFunction";
  // In place, an inherited method is looked up on each call, since a spy may replace it up there.
  const inheritedFrom = proxy === target && !Reflect.getOwnPropertyDescriptor(target, key) &&
    Reflect.getPrototypeOf(target) as Record<Key, Callable>;
  const invoke: Step = ({ target, args }) => {
    const current = inheritedFrom ? inheritedFrom[key]! : fn;
    // Engines turn a list that is spelled out into a direct call.
    return args.length === 1
      ? Reflect.apply(current, target, [args[0]])
      : args.length === 2
      ? Reflect.apply(current, target, [args[0], args[1]])
      : Reflect.apply(current, target, args);
  };
  const toProxy = (result: unknown): unknown => result === target ? proxy : result;

  /** The advice around `invoke`, kept until that advice changes. */
  let chain: Step | undefined;
  /** `chain` inside the call events, as of this version of the bus. */
  let run: Step | undefined;
  let version: number | undefined;

  const plan = (): void => {
    // One function per key holds a plan, so that a replaced one is neither kept nor out of date.
    if (!chain) slot.reset?.();
    slot.reset = (entry) => {
      if (!entry || entry.select(info)) chain = run = version = undefined;
    };
    const sorted = [...weaver.hub.entries, ...entries].sort(byOrder);
    chain ??= sorted.reduceRight(
      (inner, { kinds, source, select }) =>
        kinds === ADVICE_KINDS && select(info)
          ? addLayer(inner, source!, select(info), isAsync)
          : inner,
      invoke,
    );
    run = announce(chain, info, sorted, weaver.hub, isAsync);
    version = weaver.hub.version;
  };

  function advised(this: unknown, ...args: unknown[]): unknown {
    if (version !== weaver.hub.version) {
      // A spy that took this method's place calls through to it, in a call that is advised already.
      if (this === target && proxy !== target && target[key] !== fn) {
        return Reflect.apply(fn, this, args);
      }
      plan();
    }
    const self = (this === proxy ? target : this ?? target) as object;
    const result = run!({ target: self, name, method: key, args, fn: original, event: undefined });
    return isAsync && proxy !== target ? Promise.resolve(result).then(toProxy) : toProxy(result);
  }

  // A plain function is fast, and does for one with no more than `name` and `length`. A proxy keeps
  // the rest, such as a spy's count or a constructor's `prototype`.
  const wrapper: Callable = Reflect.ownKeys(fn)[2]
    ? new Proxy(fn, { apply: (_, self, args) => Reflect.apply(advised, self, args) })
    : advised;
  Object.setPrototypeOf(advised, fn);
  define(advised, "name", fn.name);
  define(advised, "length", fn.length);
  originals.set(wrapper, original);
  return [wrapper, info, fn, inheritedFrom];
};
