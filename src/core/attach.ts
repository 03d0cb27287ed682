import { ensure, refuse } from "./ensure.ts";
import { type Entry, PHASES } from "./entry.ts";
import { isGlob } from "./glob.ts";
import { hubs } from "./hub.ts";
import { compile, isOrdinary, partsOf, type Selector } from "./pointcut.ts";
import { register, type RegistrationOptions, type Undo } from "./registration.ts";
import { isKey } from "./values.ts";
import { methodOf, methodsOf, patch, type Weaver, weavers } from "./weaver.ts";

const countLetters = (text: string): number => new Set(text.toLowerCase()).size;

/** Refuses a pointcut that selects nothing, and a misspelled name beside others that match. */
const checkMatch = (weaver: Weaver, { pointcut, select }: Entry): void => {
  const methods = methodsOf(weaver).map(([, info]) => info);
  const check = (part: unknown, selector: Selector): void => {
    if (methods.filter(selector)[0]) return;
    const wanted = `"${String(part)}"`;
    const names = methods.filter(isOrdinary).map(({ method }) => `"${method as string}"`);
    // Near names have at most two letters that the other lacks.
    const near = names.filter((name) =>
      2 * countLetters(name + wanted) - countLetters(name) - countLetters(wanted) < 3
    );
    refuse(
      `advise ${weaver.name}: no method matches ${wanted}. Did you mean ${
        (near[0] ? near : names).join(" or ")
      }?`,
    );
  };
  for (const part of partsOf(pointcut)) {
    if (!isKey(part) || isGlob(part)) continue;
    // A getter, or a target that is a proxy itself, shows a method only when asked for it.
    const method = weaver.proxy !== weaver.target && methodOf(weaver, part, weaver.target[part]);
    if (method) methods.push(method[1]);
    check(part, compile(part));
  }
  check(pointcut, select);
};

/** Adds an entry to an advised object, or listeners to a bus. */
export const attach = (advised: object, entry: Entry, options?: RegistrationOptions): Undo => {
  const weaver = weavers.get(advised);
  const owner = weaver ?? (entry.kinds === PHASES && hubs.get(advised));
  ensure(owner, "what aspect() returned", advised);
  if (weaver) {
    checkMatch(weaver, entry);
    patch(weaver, [entry]);
  }
  const refresh = (): unknown =>
    weaver
      ? weaver.methods.forEach((slot) => slot.reset?.(entry))
      : (owner as { version: number }).version++;
  return register(options, (order) => {
    entry.order = order;
    owner.entries.add(entry);
    refresh();
    return () => {
      owner.entries.delete(entry);
      entry.source = entry.filter = undefined;
      refresh();
    };
  });
};
