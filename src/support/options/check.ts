// How a subject refuses wrong options, arguments and stored records.
//
//   import * as v from "valibot";
//
//   const schema = optionsOf({
//     store: satisfying(isStore, "must have an append method"),
//     mode: v.optional(oneOf(["fast", "safe"])),
//     maxPending: v.optional(wholeNumber(), 1000),
//     errors: v.optional(v.array(satisfying(isClass, "must hold classes"))),
//     onError: v.optional(v.function()),
//   });
//   const { maxPending } = check("audit calls", schema, options);
//   // TypeError: Cannot audit calls: onError must be a function, got a string
//
// A schema's message is its rule. One that starts with "must" or "may" follows the name of the
// value, such as `levels.start`; any other stands alone, such as "expected a function". The types
// string, number, boolean, function and array need no message. What was received is added here,
// and quotes no text unless the rule says so with `showing`.
//
// Build a schema inside the function that uses it, so that a bundler can drop it. Where that
// function runs often, keep the schema with `once`. On the hottest paths, test by hand and throw a
// `refusal`.
import * as v from "valibot";

const GOT = ", got ";

/**
 * Throws a TypeError for the first rule that `value` breaks. `action` completes "Cannot ...",
 * `name` is what to call the value as a whole, and the error gets the `fields`.
 *
 * Returns valibot's output: defaults are filled in, and objects and arrays that the schema
 * describes are plain copies. Go on with your own object where `this` or identity matters.
 */
export function check<Schema extends v.GenericSchema>(
  action: string,
  schema: Schema,
  value: unknown,
  { name = "options", fields }: { name?: string; fields?: object } = {},
): v.InferOutput<Schema> {
  const { issues, output } = parse(schema, value);
  if (!issues) return output;
  throw Object.assign(new TypeError(`Cannot ${action}: ${describe(issues[0], name)}`), fields);
}

/** What `check` would say after the colon, for a reader that reports a bad record and goes on. */
export function problemWith(
  schema: v.GenericSchema,
  value: unknown,
  name: string,
): string | undefined {
  const { issues } = parse(schema, value);
  return issues && describe(issues[0], name);
}

/** The error of `check`, for a rule that was tested by hand. `rule` includes the value's name. */
export function refusal(
  action: string,
  rule: string,
  value: unknown,
  show: Show = received,
): TypeError {
  return new TypeError(`Cannot ${action}: ${rule}${GOT}${show(value)}`);
}

/** A message whose wrong value is described by `show`, such as `receivedWord`. */
export function showing(
  show: Show,
  rule: string,
): (issue: { readonly input: unknown }) => string {
  return ({ input }) => rule + GOT + show(input);
}

/** Builds a schema at its first use. Mark the call as pure, so that a bundler can drop it. */
export function once<Schema>(build: () => Schema): () => Schema {
  let schema: Schema | undefined;
  return () => schema ??= build();
}

function parse<Schema extends v.GenericSchema>(schema: Schema, value: unknown) {
  // valibot's own messages quote the input. So may those that the program has set for its language.
  return v.safeParse(schema, value, { abortEarly: true, lang: "callweave", message: defaultRule });
}

function defaultRule({ type, expected, path }: v.BaseIssue<unknown>): string {
  if (path?.at(-1)?.origin === "key") return "must be given";
  if (type === "array" || expected === "Object") return `must be an ${expected!.toLowerCase()}`;
  return /^(?:string|number|boolean|function)$/.test(type) ? `must be a ${type}` : "must be valid";
}

function describe({ message, input, path }: v.BaseIssue<unknown>, whole: string): string {
  // A rule for the items of an array speaks of the array: "errors must hold classes".
  const name = path?.filter(({ type }) => type === "object").map(({ key }) => key).join(".");
  const rule = /^(?:must|may) /.test(message) ? `${name || whole} ${message}` : message;
  return message.includes(GOT) ? rule : rule + GOT + received(input);
}

/** Describes a wrong value. */
export type Show = (value: unknown) => string;

/** A misspelled name, a date or an IP address. Keys, tokens and URLs have other marks in them. */
const harmless = /^(?:[a-z_$. -]{1,32}|\d{1,4}(?:[-.:/T +]\d{0,4}){0,8}Z?)$/i;

/**
 * A wrong value for an error message. It may be a secret in the wrong place, so no text is quoted,
 * and no number that is long enough for a PIN.
 */
export function received(value: unknown): string {
  if (typeof value === "string") return value ? "a string" : "an empty string";
  if (typeof value === "bigint") return "a bigint";
  if (Number.isInteger(value) && (value as number) >= 1000) return "a number";
  if (typeof value === "function") return "a function";
  if (typeof value !== "object" || value === null) return String(value);
  if (value instanceof Promise) return "a promise (is an await missing?)";
  if (value instanceof Date) return Number.isNaN(+value) ? "an invalid Date" : value.toISOString();
  return Array.isArray(value) ? "an array" : "an object";
}

/** The same where a name or the like was wanted, so that a typing error can be seen. */
export function receivedWord(value: unknown): string {
  return typeof value === "string" && harmless.test(value) ? `"${value}"` : received(value);
}
