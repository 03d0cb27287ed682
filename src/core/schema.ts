import type { PayloadSchema } from "./types/bus.ts";
import { isThenable } from "./values.ts";

interface Validation {
  issues?: { message: string; path?: (PropertyKey | { key: PropertyKey })[] }[];
}

/** Throws where `payload` is bad. An async schema gives a promise that rejects instead. */
export function checkPayload(
  schema: PayloadSchema,
  type: string | symbol,
  payload: unknown,
): Promise<void> | void {
  const conclude = (validation: unknown): void => {
    const problems = (validation as Validation).issues?.map(({ message, path }) => {
      const keys = path?.map((step) => String((step as { key: PropertyKey }).key ?? step));
      // Stock messages end by quoting the value, which may be a secret.
      return `${keys?.join(".") || "payload"}: ${message.replace(/(:| but) received .*/is, "")}`;
    });
    if (problems) throw new TypeError(`Cannot emit "${String(type)}": ${problems.join("; ")}`);
  };
  const validation = schema["~standard"].validate(payload);
  return isThenable(validation) ? validation.then(conclude) : conclude(validation);
}
