// Turns what a user asked for into a registration, and adds that to an object or a bus.
import { checkRegistration, setRequirements } from "./guards.ts";
import type { AdvisedObject, Info, Match, Registration } from "./model.ts";
import { outdate, recordOf } from "./object.ts";
import { compilePointcut } from "./pointcut.ts";
import { callTypes, membersOn, outdateBus, registries } from "./registry.ts";
import type { Aspect } from "./types/aspect.ts";
import { orderOf, type RegistrationOptions, type Undo, undoable } from "./undo.ts";
import { type Callable, ensure, ensureKnown, isFunction, type Members } from "./values.ts";

export const ADVICE_KINDS = [
  "around",
  "before",
  "afterReturning",
  "afterThrowing",
  "after",
] as const;

export const PHASES = ["start", "return", "throw"] as const;

/** `isInUse` says that the aspect came from a `use` list, which many objects may share. */
export function adviceFrom(
  aspect: Aspect,
  {
    pointcut = aspect?.pointcut ?? "*",
    order = aspect?.order,
    required = aspect?.required,
  }: Pick<Aspect, "pointcut" | "order" | "required"> = {},
  object?: AdvisedObject,
  isInUse = false,
): Registration {
  const registration = create(aspect, ADVICE_KINDS, pointcut, order, object);
  setRequirements(registration, required, isInUse);
  return registration;
}

export function listenersFrom(
  source: unknown,
  pointcut: unknown,
  { order, filter }: RegistrationOptions & { filter?: unknown } = {},
  object?: AdvisedObject,
): Registration {
  const registration = create(source, PHASES, pointcut, order, object);
  registration.filter = filter as Callable | undefined;
  registration.listeners = () =>
    callTypes.map((type, index) => ({ subscriber: registration, type, hear: hear[index]! }))
      .filter((_listener, index) => given()?.[PHASES[index]!]);
  const given = () => registration.source as Record<string, Callable | undefined> | undefined;
  // Engines inline these, where they would not a bound function or a computed name.
  const hear: Callable[] = [
    (event) => given()?.start?.(event),
    (event) => given()?.return?.(event),
    (event) => given()?.throw?.(event),
  ];
  // A bus's listeners may wait for objects that join later.
  setRequirements(registration, false, false);
  return registration;
}

function create(
  source: unknown,
  kinds: readonly string[],
  pointcut: unknown,
  order: number | undefined,
  object: AdvisedObject | undefined,
): Registration {
  const selector = compilePointcut(pointcut, object);
  checkFunctions(source, kinds);
  let matches: WeakMap<Info, Match> | undefined;
  return {
    source: source as Members,
    order: orderOf(order),
    pointcut,
    // A user's predicate is asked once for each method.
    select(info) {
      const match = (matches ??= new WeakMap()).get(info) ?? selector(info);
      matches.set(info, match);
      return match;
    },
    listeners: undefined,
    filter: undefined,
    object,
  };
}

function checkFunctions(source: unknown, kinds: readonly string[]): void {
  const given = kinds.map((kind) => (source as Members | undefined)?.[kind])
    .filter((each) => each !== undefined && each !== null);
  if (given.length === 0 || !given.every(isFunction)) {
    ensure(false, `a function as ${kinds.join(" or ")}`, source);
  }
}

/** `scope` is an advised object or a bus. `option` is the one that it takes besides the usual. */
export function attach(
  scope: object,
  options: RegistrationOptions | undefined,
  option: string,
  register: (object: AdvisedObject | undefined) => Registration,
): Undo {
  ensureKnown(options, ["order", "signal", option]);
  const object = recordOf(scope);
  const registry = object?.registry ?? registries.get(scope);
  ensure(registry, "what aspect() or createBus() returned", scope);
  const registration = register(object);
  const objects = object ? [object] : registration.listeners ? [] : membersOn(registry);
  for (const each of objects) each.kind.admit?.(each, [registration]);
  checkRegistration(registration, objects);

  const { registrations } = object?.scopes.at(-1) ?? registry;
  const changed = (): void => object ? outdate(object) : outdateBus(registry);
  return undoable(options?.signal, () => {
    registrations.add(registration);
    changed();
    return () => {
      registrations.delete(registration);
      registration.source = registration.filter = undefined;
      changed();
    };
  });
}
