import { refusal } from "../support/options/mod.ts";
import { andThen } from "../support/values.ts";

/** `{ ok: true, value }` or `{ ok: false, error }`. */
export type Result<Value, Failure> =
  | { readonly ok: true; readonly value: Value }
  | { readonly ok: false; readonly error: Failure };

type AnyResult = Result<unknown, unknown>;
type Source = AnyResult | PromiseLike<AnyResult>;
type ValueOf<R, Each = Awaited<R>> = Each extends { ok: true; value: infer Value } ? Value : never;
type FailureOf<R, Each = Awaited<R>> = Each extends { ok: false; error: infer Failure } ? Failure
  : never;

/** A failure skips an async step, and so comes back at once. */
type Chained<From, Step, To> = [From] extends [PromiseLike<unknown>] ? Promise<To>
  : [Extract<From | Step, PromiseLike<unknown>>] extends [never] ? To
  : To | Promise<To>;

/**
 * Passes the value of a successful {@link Result} to a step that returns another. A failure passes
 * through. Promises are awaited.
 *
 * @example
 * ```ts
 * import { flatMap, type Result } from "callweave/aspects";
 *
 * const half = (number: number): Result<number, string> =>
 *   number % 2 ? { ok: false, error: "odd" } : { ok: true, value: number / 2 };
 * console.log(flatMap(half(6), half)); // { ok: false, error: "odd" }
 * ```
 */
export function flatMap<From extends Source, Next extends Source>(
  result: From,
  step: (value: ValueOf<From>) => Next,
): Chained<From, Next, Result<ValueOf<Next>, FailureOf<From> | FailureOf<Next>>>;
export function flatMap(result: Source, step: (value: unknown) => unknown): unknown {
  return andThen(result, (value) => {
    const settled = checked(value);
    return settled.ok ? andThen(step(settled.value), checked) : settled;
  });
}

/**
 * Transforms the value of a successful {@link Result}. A failure passes through. Promises are
 * awaited.
 *
 * @example
 * ```ts
 * import { map } from "callweave/aspects";
 *
 * console.log(map({ ok: true, value: 21 }, (value) => value * 2)); // { ok: true, value: 42 }
 * ```
 */
export function map<From extends Source, Value>(
  result: From,
  change: (value: ValueOf<From>) => Value,
): Chained<From, Value, Result<Awaited<Value>, FailureOf<From>>>;
export function map(result: Source, change: (value: unknown) => unknown): unknown {
  return flatMap(result, (value) => andThen(change(value), succeed) as AnyResult);
}

export const succeed = (value: unknown): AnyResult => ({ ok: true, value });

function checked(result: unknown): AnyResult {
  if (typeof (result as AnyResult | undefined)?.ok === "boolean") return result as AnyResult;
  throw refusal("chain results", "expected { ok, value } or { ok, error }", result);
}
