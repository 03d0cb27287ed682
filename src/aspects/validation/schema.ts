/** One problem, as a Standard Schema reports it. */
export interface SchemaIssue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: unknown })[] | undefined;
}

export type SchemaResult<Output = unknown> =
  | { readonly value: Output; readonly issues?: undefined }
  | { readonly issues: readonly SchemaIssue[] };

/** A schema of valibot, zod, ArkType or any other library that follows Standard Schema. */
export interface Schema<Output = unknown> {
  /** What the standard asks of a schema. */
  readonly "~standard": {
    readonly validate: (value: unknown) => SchemaResult<Output> | Promise<SchemaResult<Output>>;
  };
}

export function isSchema(value: unknown): value is Schema {
  return typeof (value as Schema | undefined)?.["~standard"]?.validate === "function";
}

/** The keys that lead to the value. Those of a Map or Set may be anything. */
export function keysOf({ path }: SchemaIssue): unknown[] {
  return Array.from(path ?? [], (step) => typeof step === "object" && step ? step.key : step);
}
