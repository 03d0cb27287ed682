import type { Call, Pointcut } from "../../core/mod.ts";
import type { SnapshotOptions } from "../../support/snapshot/mod.ts";
import type { Placement } from "../../support/options/mod.ts";
import type { Schema } from "./schema.ts";

/** A schema for each argument, or one for the array of them all. */
export type ArgumentSchemas = readonly (Schema | undefined)[] | Schema<readonly unknown[]>;

/** The options of `validate`. */
export interface ValidateOptions<
  P extends Pointcut = Pointcut,
  Args extends ArgumentSchemas | undefined = ArgumentSchemas | undefined,
  Result extends Schema | undefined = Schema | undefined,
> extends Placement<P>, Pick<SnapshotOptions, "redact"> {
  /**
   * A schema for each position (`undefined` skips one), or one schema for the whole list.
   *
   * @remarks Further arguments are passed on unchanged. A missing argument is checked as
   * `undefined`, and stays missing unless its schema has a default.
   */
  readonly args?: Args;
  /** A schema for the awaited result. */
  readonly result?: Result;
  /** How many issues an error keeps. Default: 1,000. */
  readonly maxIssues?: number;
}

/** `never` where there is no schema, since that fits anything. */
type OutputOf<S> = S extends Schema<infer Output> ? Output : never;

type Outputs<Args> = Args extends Schema<infer List> ? List
  : { [Index in keyof Args]: OutputOf<Args[Index]> };

type Positions<List> = Extract<keyof List, `${number}`>;

/** The type of the items after the fixed ones, or `never`. */
type Rest<List> = List extends readonly unknown[]
  ? number extends List["length"] ? [Positions<List>] extends [never] ? List[number]
    : List extends readonly [unknown?, ...infer Tail] ? Rest<Tail>
    : never
  : never
  : never;

type ItemAt<List, Index> = Index extends keyof List ? List[Index] : Rest<List>;

/** The positions at which the parsed value is not what the method takes. */
type Misfits<Parsed, Taken, Index = Positions<Parsed> | Positions<Taken>> = Index extends string
  ? [ItemAt<Parsed, Index>] extends [ItemAt<Taken, Index>] ? never
  : `The output of the schema for argument ${Index} does not fit the method`
  : never;

type RestMisfit<Parsed, Taken> = [Rest<Parsed>] extends [Rest<Taken>] ? never
  : [Rest<Taken>] extends [never] ? never
  : "The output of the schema for the rest of the arguments does not fit the method";

type ArgumentFaults<Args, Taken> = [Args] extends [undefined] ? never
  : Taken extends unknown ? Misfits<Outputs<Args>, Taken> | RestMisfit<Outputs<Args>, Taken>
  : never;

type ResultFault<Result, Returned> = [OutputOf<Result>] extends [Awaited<Returned>] ? never
  : "The output of the result schema does not fit the method";

type AsyncFault<Schemas, Returned> = [Extract<Schemas, { async: true }>] extends [never] ? never
  : [Promise<never>] extends [Returned] ? never
  : "An async schema would make a sync method async";

type Faults<Args, Result, Taken, Returned> =
  | ArgumentFaults<Args, Taken>
  | ResultFault<Result, Returned>
  | AsyncFault<Result | (Args extends readonly (infer Each)[] ? Each : Args), Returned>;

type Unless<Fault> = [Fault] extends [never] ? unknown : { fault: Fault };

/** The aspect that `validate` makes. Its type lets `advise` hold the schemas against the method. */
export interface Validation<P extends Pointcut, Args, Result> {
  /** Default: `"validate"`. */
  readonly name: string;
  /** The methods that it applies to. */
  readonly pointcut: P;
  /** Lower is further out. */
  readonly order?: number;
  /** Whether it throws where the pointcut selects nothing. */
  readonly required?: boolean;
  /** Parses the result. Where a schema does not fit, the compiler's error says why. */
  readonly around?: <C extends Call<object, string | symbol, readonly unknown[]>, Returned>(
    call: C,
    proceed: (() => Returned) & NoInfer<Unless<Faults<Args, Result, C["args"], Returned>>>,
  ) => Returned;
}
