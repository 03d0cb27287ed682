import type { Aspect, Call, Pointcut } from "../core/mod.ts";
import { optionChecker, placementKeys } from "../options/mod.ts";
import { snapshot } from "../snapshot/mod.ts";
import { isPromiseLike } from "../core/internal.ts";
import { ValidationError } from "./error.ts";
import { parseArguments, parseResult, type Refuse } from "./parse.ts";
import { issueMaker } from "./safe-issues.ts";
import { isSchema, type Schema } from "./schema.ts";
import type { ArgumentSchemas, ValidateOptions, Validation } from "./types.ts";

/**
 * An aspect that parses arguments and the result with valibot schemas, or any Standard Schema. The
 * method gets the parsed values. On failure it is not called, and one {@link ValidationError} holds
 * every issue. Given to `advise`, a schema that does not fit the method does not compile.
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
  const { name = "validate", pointcut = "*", order, args, result } = options;
  const { redact, maxIssues = 1000 } = options;

  const refusal = (call: Call, subject: "arguments" | "result"): Refuse => (findings) => {
    const issues = findings.slice(0, maxIssues).map(issueMaker(call, subject, redact));
    throw new ValidationError(issues, { subject, omitted: findings.length - issues.length });
  };

  function before(call: Call): unknown {
    const accept = (parsed: unknown[]) => void (call.args = parsed);
    return parseArguments(args!, call.args, accept, refusal(call, "arguments"));
  }

  function around(call: Call, proceed: () => unknown): unknown {
    const parse = (value: unknown) => parseResult(result!, value, refusal(call, "result"));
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

  return { name, pointcut, order, before: args && before, around: result && around };
}

function checkOptions(options: ValidateOptions): void {
  const check = optionChecker("validate");
  check.keys("options", options, [...placementKeys, "args", "result", "redact", "maxIssues"]);
  const { args, result, redact, maxIssues } = options;
  const schemas = Array.isArray(args) ? args : [args];
  for (const schema of schemas) {
    check.that(schema === undefined || isSchema(schema), "args must hold Standard Schemas", schema);
  }
  check.that(result === undefined || isSchema(result), "result must be a Standard Schema", result);
  check.that(result || schemas.some(Boolean), "args or result must hold a schema", args);
  check.limit("maxIssues", maxIssues);
  snapshot(null, { redact });
}
