import { refuse } from "./refuse.ts";
import type { PayloadSchema } from "./types/bus.ts";
import { isPromiseLike, type Key, type Members } from "./values.ts";

interface Validation {
  issues?: { message: string; path?: unknown[] }[];
}

/** Throws where `payload` is bad. An async schema gives a promise that rejects instead. */
export const checkPayload = (
  schema: PayloadSchema | undefined,
  type: Key,
  payload: unknown,
): Promise<void> | undefined => {
  const conclude = (validation: unknown): Promise<void> | undefined => {
    if (isPromiseLike(validation)) return Promise.resolve(validation).then(conclude);
    const problems = (validation as Validation | undefined)?.issues?.map(({ message, path = [] }) =>
      // Stock messages end by quoting the value, which may be a secret.
      ` ${path.map((step) => (step as Members).key ?? step).join(".")}: ${
        message.split(/(:|,| but) received/i)[0]
      }`
    );
    if (problems) refuse(`emit "${String(type)}":${problems}`);
  };
  return conclude(schema?.["~standard"].validate(payload));
};
