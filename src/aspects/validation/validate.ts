import * as v from "valibot";
import type { Aspect, Call, Pointcut } from "../../core/mod.ts";
import {
  asGuard,
  checkAspectOptions,
  limit,
  refusal,
  satisfying,
} from "../../support/options/mod.ts";
import { redactionFor } from "../../support/snapshot/internal.ts";
import { isPromiseLike } from "../../core/values.ts";
import { checkBeforeCommit } from "../../support/result-checks.ts";
import { ValidationError } from "./error.ts";
import { parseArguments, parseResult, type Refuse } from "./parse.ts";
import { issueMaker } from "./safe-issues.ts";
import { isSchema, type Schema } from "./schema.ts";
import type { ArgumentSchemas, ValidateOptions, Validation } from "./types.ts";

/**
 * An aspect that parses arguments and the result with valibot or any Standard Schema. The method
 * gets the parsed values. A failure throws a {@link ValidationError}.
 *
 * @remarks With `advise`, a schema that does not fit the method does not compile. An invalid result
 * rolls back the same call's transaction, whatever their order.
 *
 * No issue shows an input value: it is dropped from valibot's own messages, and becomes `***` in
 * other computed messages. Inside a secret, a path shows only array indexes and the keys that the
 * schema declares. Unnamed parameters are `arg0` and so on. A computed message or a key is cut at
 * 1,024 characters, and a path at 64 keys.
 *
 * @example
 * ```ts
 * import { advise, aspect } from "callweave";
 * import { validate } from "callweave/aspects";
 * import * as v from "valibot";
 *
 * const users = aspect({ invite: (email: string) => `Invited ${email}` });
 * advise(users, validate({ pointcut: "invite", args: [v.pipe(v.string(), v.trim(), v.email())] }));
 * console.log(users.invite(" ada@example.com ")); // Invited ada@example.com
 * ```
 */
export function validate<
  const P extends Pointcut = "*",
  const Args extends ArgumentSchemas | undefined = undefined,
  Result extends Schema | undefined = undefined,
>(options: ValidateOptions<P, Args, Result>): NoInfer<Validation<P, Args, Result>>;
export function validate(options: ValidateOptions): Aspect {
  checkOptions(options);
  const { name = "validate", pointcut = "*", order, required, args, result } = options;
  const { redact, maxIssues = 1000 } = options;

  const refuser = (call: Call, subject: "arguments" | "result"): Refuse => (findings) => {
    const issues = findings.slice(0, maxIssues).map(issueMaker(call, subject, redact));
    throw new ValidationError(issues, { subject, omitted: findings.length - issues.length });
  };

  function before(call: Call): unknown {
    const accept = (parsed: unknown[]) => void (call.args = parsed);
    return parseArguments(args!, call.args, accept, refuser(call, "arguments"));
  }

  function around(call: Call, proceed: () => unknown): unknown {
    // A transaction further in parses the result first. A schema may have effects, so it runs once.
    let last: { readonly value: unknown; readonly parsed: unknown } | undefined;
    function parse(value: unknown): unknown {
      if (!last || !Object.is(last.value, value)) {
        last = { value, parsed: parseResult(result!, value, refuser(call, "result")) };
      }
      return last.parsed;
    }
    checkBeforeCommit(call, parse);
    const returned = proceed();
    if (isPromiseLike(returned)) return Promise.resolve(returned).then(parse);
    const parsed = parse(returned);
    if (!isPromiseLike(parsed)) return parsed;
    void Promise.allSettled([parsed]);
    throw new TypeError(
      `Cannot validate the result of ${call.name}.${String(call.method)}: ` +
        "the schema is async, and the method is not",
    );
  }

  return asGuard({
    name,
    pointcut,
    order,
    required,
    before: args && before,
    around: result && around,
  });
}

function checkOptions(options: ValidateOptions): void {
  const argument = v.optional(satisfying(isSchema, "must hold Standard Schemas"));
  checkAspectOptions("validate", options, {
    args: v.lazy((args) => Array.isArray(args) ? v.array(argument) : argument),
    result: v.optional(satisfying(isSchema, "must be a Standard Schema")),
    redact: v.unknown(),
    maxIssues: v.optional(limit()),
  });
  const { args, result, redact } = options;
  if (!result && ![args].flat().some(Boolean)) {
    throw refusal("validate", "args or result must hold a schema", args);
  }
  // Refuses a wrong `redact` now, and not at the first bad call.
  redactionFor(redact);
}
