import * as v from "valibot";
import { sortKeys } from "./student.ts";

const wholeNumber = (what: string, min: number, max: number) =>
  v.pipe(
    v.number(`${what} must be a number`),
    v.integer(`${what} must be a whole number`),
    v.minValue(min, `${what} must be at least ${min}`),
    v.maxValue(max, `${what} must be at most ${max}`),
  );

// PostgreSQL can store neither a NUL nor half a surrogate pair.
const text = (what: string, maxLength: number) =>
  v.pipe(
    v.string(`${what} must be text`),
    v.trim(),
    v.maxLength(maxLength, `${what} must be at most ${maxLength} characters`),
    v.regex(/^[^\p{Cc}\p{Cs}]*$/u, `${what} must hold no control characters`),
  );

const password = v.pipe(
  v.string("The password must be text"),
  v.minLength(8, "The password must be at least 8 characters"),
  v.maxLength(256, "The password must be at most 256 characters"),
);

const details = {
  name: v.pipe(text("The name", 100), v.nonEmpty("The name must not be empty")),
  email: v.pipe(
    text("The email", 254),
    v.toLowerCase(),
    v.email("The email must be an address"),
    v.check((email) => email.indexOf("@") <= 64, "The email is too long before the @"),
  ),
  age: wholeNumber("The age", 18, 150),
};

function shapeMessage({ expected }: v.BaseIssue<unknown>): string {
  if (expected === "Object") return "A student must be an object";
  return expected === "never" ? "There is no such field" : "The field is missing";
}

export const id = wholeNumber("The id", 1, Number.MAX_SAFE_INTEGER);
export const application = v.object({ ...details, password }, shapeMessage);
// Strict, or a misspelled password would be dropped with a 200. An id may come back, and is ignored.
export const changes = v.strictObject(
  { ...details, password: v.optional(password), id: v.optional(v.unknown()) },
  shapeMessage,
);

const batchOf = <Item extends v.GenericSchema>(item: Item) =>
  v.pipe(
    // The length comes first, so that an overlong batch gets one issue and not thousands.
    v.array(v.unknown(), "A batch must be an array"),
    v.nonEmpty("A batch must not be empty"),
    v.maxLength(100, "A batch must hold at most 100 students"),
    v.array(item),
  );

export const batch = batchOf(application);
export const edits = batchOf(v.strictObject({ ...changes.entries, id }, shapeMessage));

export const search = v.strictObject({
  name: v.optional(text("The name", 100)),
  email: v.optional(text("The email", 254)),
  minAge: v.optional(wholeNumber("minAge", 0, 1000)),
  maxAge: v.optional(wholeNumber("maxAge", 0, 1000)),
  sort: v.optional(v.picklist(sortKeys, `sort must be one of ${sortKeys.join(", ")}`)),
  page: v.optional(wholeNumber("page", 1, 1_000_000)),
  size: v.optional(wholeNumber("size", 1, 100)),
}, "The parameters are name, email, minAge, maxAge, sort, page and size");
