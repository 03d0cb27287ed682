import { attach } from "./attach.ts";
import { PHASES } from "./registration.ts";
import type { Pointcut } from "./types/aspect.ts";
import type { AnyBus } from "./types/bus.ts";
import type { Call, CallListeners } from "./types/call.ts";
import type { Matching } from "./types/selection.ts";
import type { CallOf, ListenersOf } from "./types/signature.ts";
import type { RegistrationOptions, Undo } from "./undo.ts";
import type { Callable } from "./values.ts";

/** The options of {@link onCall}. */
export interface OnCallOptions<SelectedCall = Call> extends RegistrationOptions {
  /** Asked as a call starts, before any event is built: are the listeners told of this one? */
  filter?: (call: SelectedCall) => boolean;
}

/**
 * Tells listeners about the selected calls of one advised object, or of every object on a bus.
 * They cannot change a call, and what they throw goes to the bus's `onError`.
 *
 * @example
 * ```ts
 * import { aspect, onCall } from "callweave";
 *
 * const users = aspect({ register: async (email: string) => ({ id: 1, email }) });
 * onCall(users, "register", { return: ({ result }) => console.log(`Welcome, ${result.email}`) });
 * await users.register("user@example.com");
 * ```
 */
export function onCall(
  bus: AnyBus,
  pointcut: Pointcut,
  listeners: CallListeners,
  options?: OnCallOptions,
): Undo;
/** On an advised object, the pointcut types the events. */
export function onCall<T extends object, const P extends Pointcut>(
  advised: T,
  pointcut: Matching<T, P>,
  listeners: NoInfer<ListenersOf<T, P>>,
  options?: NoInfer<OnCallOptions<CallOf<T, P>>>,
): Undo;
export function onCall(
  source: object,
  pointcut: unknown,
  listeners: unknown,
  options?: OnCallOptions<never>,
): Undo {
  const { order, signal } = options ?? {};
  const filter = options?.filter as Callable | undefined;
  return attach(source, { source: listeners, kinds: PHASES, pointcut, order, filter }, signal);
}
