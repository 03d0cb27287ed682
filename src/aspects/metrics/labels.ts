// Keeps the values of labels few, and free of anything that a caller passed.
import { isObject } from "../../core/values.ts";

/** OpenTelemetry's word for a value that has no series of its own. */
const overflow = "_OTHER";

/** `value`, if it is among the first `max` that `seen` has met. */
export function bounded(seen: Set<string>, max: number, value: string): string {
  if (seen.size < max) seen.add(value);
  return seen.has(value) ? value : overflow;
}

const identifier = /^[A-Za-z_$][\w$]{0,63}$/;
/** Classes that say too little. An `AbortError` is a `DOMException` with that name. */
const general = ["Error", "DOMException", "Object"];

/** The class of an error, or for a thrown primitive its type. Never a message. */
export function errorTypeOf(error: unknown): string {
  if (!isObject(error)) return error === null ? "null" : typeof error;
  try {
    const { name, constructor } = error as Error;
    const className = constructor?.name ?? "Object";
    // A `name` can be any data, such as that of a user who was thrown.
    const isTelling = general.includes(className) && /^[A-Z]\w*(?:Error|Exception)$/.test(name);
    const type = isTelling ? name : className;
    return typeof type === "string" && identifier.test(type) ? type : overflow;
  } catch {
    // A getter or a strict proxy has thrown.
    return overflow;
  }
}
