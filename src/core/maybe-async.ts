import { isPromiseLike } from "./values.ts";

/** Goes on at once with a plain value, and later with a promise's, so that sync stays sync. */
export function andThen<Value>(
  value: Value | PromiseLike<Value>,
  next: (value: Value) => unknown,
): unknown {
  return isPromiseLike(value) ? Promise.resolve(value).then(next) : next(value);
}

/** Runs `work`, and goes on with its value or its error, at once unless it gave a promise. */
export function attempt(
  work: () => unknown,
  onValue: (value: unknown) => unknown,
  onError: (error: unknown) => unknown,
): unknown {
  let value;
  try {
    value = work();
  } catch (error) {
    return onError(error);
  }
  return isPromiseLike(value) ? Promise.resolve(value).then(onValue, onError) : onValue(value);
}
