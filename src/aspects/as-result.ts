import * as v from "valibot";
import { attempt } from "../support/values.ts";
import { isControlFlow, isMarkedExpected } from "../support/errors/mod.ts";
import { isObject } from "../core/values.ts";
import { check, optionsOf, satisfying } from "../support/options/mod.ts";
import { type Result, succeed } from "./result.ts";

type ErrorClass = abstract new (...args: never[]) => unknown;
type Method = (...args: unknown[]) => unknown;

type AsResult<Returned, Failure> = [Returned] extends [never] ? Result<never, Failure>
  : [Returned] extends [PromiseLike<unknown>]
    ? unknown extends Returned ? Result<Returned, Failure> | Promise<Result<Returned, Failure>>
    : Promise<Result<Awaited<Returned>, Failure>>
  : [Extract<Returned, PromiseLike<unknown>>] extends [never] ? Result<Returned, Failure>
  : Result<Awaited<Returned>, Failure> | Promise<Result<Awaited<Returned>, Failure>>;

type AsResultMethod<Member, Failure> = Member extends (...args: infer Args) => infer Returned
  ? (...args: Args) => AsResult<Returned, Failure>
  : never;

type OwnCallView<Service, Failure> = Service extends (...args: never[]) => unknown
  ? AsResultMethod<Service, Failure>
  : unknown;

/** What {@link asResult} returns. */
export type ResultView<Service, Failure> =
  & OwnCallView<Service, Failure>
  & {
    readonly [
      Key in keyof Service as NonNullable<Service[Key]> extends (...args: never[]) => unknown
        ? Exclude<Key, symbol | "then" | "toJSON" | keyof typeof Object.prototype>
        : never
    ]: AsResultMethod<Service[Key], Failure>;
  };

/** The options of `asResult`. */
export interface AsResultOptions<Classes extends readonly ErrorClass[]> {
  /**
   * The classes of the errors that come back. Default: those with `expected: true`, and the 4xx
   * errors of web frameworks. A framework's redirect still throws.
   */
  readonly errors?: Classes;
}

/**
 * Returns a view of a service whose methods return a {@link Result}. Expected errors become
 * failures, and others still throw. The option `errors` lists the expected classes. Default: errors
 * with `expected: true`, and web frameworks' 4xx errors. Advice and listeners see every throw, so
 * transactions roll back.
 *
 * @remarks The view has only the service's methods, and the last signature of an overloaded one.
 * Errors that a generator throws later are not caught.
 *
 * @example
 * ```ts
 * import { asResult } from "callweave/aspects";
 *
 * const json = asResult({ parse: (text: string): unknown => JSON.parse(text) }, {
 *   errors: [SyntaxError],
 * });
 * const result = json.parse("{");
 * if (!result.ok) console.log(result.error.name); // SyntaxError
 * ```
 */
export function asResult<
  Service extends object,
  const Classes extends readonly ErrorClass[] = [new () => Error & { readonly expected: true }],
>(
  service: Service,
  options?: AsResultOptions<Classes>,
): ResultView<
  Service,
  Classes[number] extends abstract new (...args: never[]) => infer Failure ? Failure : never
>;
export function asResult(
  service: object,
  options: AsResultOptions<readonly ErrorClass[]> = {},
): object {
  const isExpected = expectationOf(service, options);
  const fail = (error: unknown) => {
    if (isExpected(error)) return { ok: false, error };
    throw error;
  };
  const views = new WeakMap<Method, Method>();

  function viewOf(key: string | symbol): Method | undefined {
    if (typeof key === "symbol" || key === "then" || key === "toJSON") return;
    const method = Reflect.get(service, key) as Method;
    if (typeof method !== "function") return;
    if (!views.has(method)) {
      views.set(method, (...args) => attempt(() => method.apply(service, args), succeed, fail));
    }
    return views.get(method);
  }

  // The target is a blank, because a proxy of a frozen service could not give other methods.
  const blank = typeof service === "function" ? () => {} : Object.freeze({});
  return new Proxy(blank, {
    get: (_, key) => key in Object.prototype ? Reflect.get(blank, key) : viewOf(key),
    has: (_, key) => key in Object.prototype || !!viewOf(key),
    apply: (_, self, args) =>
      attempt(() => Reflect.apply(service as Method, self, args), succeed, fail),
  });
}

function expectationOf(
  service: object,
  options: AsResultOptions<readonly ErrorClass[]>,
): (error: unknown) => boolean {
  const action = "make a result view";
  check(action, satisfying(isObject, "the service must be an object"), service);
  const errorClass = satisfying<ErrorClass>((each) => each?.prototype, "must hold classes");
  const schema = optionsOf({
    errors: v.optional(v.array(errorClass, "must be an array of classes")),
  });
  const { errors } = check(action, schema, options);
  if (errors === undefined) return (error) => isMarkedExpected(error) && !isControlFlow(error);
  // The ValidationError of a bad result says itself that it is not expected.
  return (error) =>
    errors.some((each) => error instanceof each) &&
    (error as { expected?: unknown }).expected !== false;
}
