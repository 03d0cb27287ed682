import { advise, aspect } from "callweave";
import {
  asResult,
  flatMap,
  interceptor,
  map,
  type Result,
  ValidationError,
  withPolicy,
} from "callweave/aspects";
import { bulkhead, fallback, handleAll, retry, timeout, TimeoutStrategy, wrap } from "cockatiel";
import { expectType } from "./assert.ts";

declare class Missing extends Error {
  readonly id: number;
}
declare class Users {
  size: number;
  find(id: number): Promise<string>;
  count(): number;
}
const users = aspect(new Users());

const view = asResult(users, { errors: [Missing, ValidationError] });
type Failure = Missing | ValidationError;
expectType<Promise<Result<string, Failure>>>()(view.find(1));
expectType<Result<number, Failure>>()(view.count());
expectType<Result<number, Error & { readonly expected: true }>>()(asResult(users).count());
// @ts-expect-error: the arguments keep their types
view.find("1");
// @ts-expect-error: the view has methods only
view.size;
// @ts-expect-error: ok must be checked first
view.count().value;

expectType<Result<string, Failure>>()(map(view.count(), (count) => count.toFixed()));
expectType<Promise<Result<number, Failure>>>()(map(view.find(1), (name) => name.length));
declare const parse: (text: string) => Result<Date, "bad date">;
expectType<Promise<Result<Date, Failure | "bad date">>>()(flatMap(view.find(1), parse));
expectType<Result<string, Failure>>()(await flatMap(view.count(), view.find));
// @ts-expect-error: the step must give a result
flatMap(view.count(), (count) => count);

advise(users, interceptor({ preHandle: (call) => call.args.length > 0 }));
advise(
  users,
  interceptor([{ preHandle: () => Promise.resolve(true) }, { afterCompletion: (_, { ok }) => ok }]),
);
declare const user: { isAdmin: boolean } | undefined;
// @ts-expect-error: only true lets a call pass
interceptor({ preHandle() {} });
// @ts-expect-error: the answer is true or false
interceptor({ preHandle: () => user?.isAdmin });

const retrying = retry(handleAll, { maxAttempts: 2 });
advise(users, withPolicy(wrap(retrying, timeout(5, TimeoutStrategy.Aggressive), bulkhead(1))));
advise(users, withPolicy(fallback(handleAll, "nobody"), { pointcut: "find" }));
// @ts-expect-error: not a policy
withPolicy(handleAll);
