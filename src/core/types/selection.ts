// Which methods a pointcut selects, worked out at compile time.
import type { AnyFunction } from "./call.ts";

/** The strings that a glob matches. */
export type Glob<Pattern> = Pattern extends `${infer Head}*${infer Tail}`
  ? `${Head}${string}${Glob<Tail>}`
  : Pattern & string;

type KeysOfMethods<T, Key = keyof T> = Key extends keyof T & (string | symbol)
  ? NonNullable<T[Key]> extends AnyFunction ? Key : never
  : never;

/** The names of `T`'s methods, or any name where the type does not tell. */
export type MethodKey<T> = [keyof T] extends [never] ? string | symbol : KeysOfMethods<T>;

/** The methods that every object has. */
export type InheritedKey =
  | "toString"
  | "toLocaleString"
  | "valueOf"
  | "hasOwnProperty"
  | "isPrototypeOf"
  | "propertyIsEnumerable";

type WildcardKey<T> = Exclude<MethodKey<T>, symbol | InheritedKey | "then" | "toJSON">;

type SelectedByText<T, Text> = Text extends `${string}*${string}` | `${string}.${string}`
  ? Text extends `${string}.${infer Rest}`
    ? Extract<Text, keyof T & MethodKey<T>> | SelectedByText<T, Rest>
  : WildcardKey<T> & Glob<Text>
  : Extract<Text, MethodKey<T> | InheritedKey>;

type Negation = { readonly not: unknown };
type Parts<P> = P extends readonly (infer Part)[] ? Part : P;
type Wanted<P> = Exclude<Parts<P>, Negation>;

/** Whether only the running program knows what `P` selects. */
export type IsOpaque<P> = Wanted<P> extends infer Part
  ? Part extends string ? string extends Part ? true : false
  : Part extends symbol ? symbol extends Part ? true : false
  : true
  : never;

type SelectedByPart<T, Part> = true extends IsOpaque<Part> ? WildcardKey<T>
  : Part extends string ? SelectedByText<T, Part>
  : Extract<Part, MethodKey<T>>;

type SelectedByEach<T, Part> = Part extends unknown ? SelectedByPart<T, Part> : never;

// An exclusion with an owner may not apply to this object, so it rules nothing out.
type RuledOut<T, Part> = Part extends { readonly not: infer Inner }
  ? [Extract<Parts<Inner>, Negation>] extends [never] ? true extends IsOpaque<Inner> ? never
    : SelectedByEach<T, Exclude<Parts<Inner>, `${string}.${string}`>>
  : never
  : never;

/** The methods of `T` that `P` can select. */
export type Selected<T, P> = Exclude<
  [Wanted<P>] extends [never] ? WildcardKey<T> : SelectedByEach<T, Wanted<P>>,
  RuledOut<T, Parts<P>>
>;

type Misspelled<T, Part> = Part extends `${string}*${string}` ? never
  : [SelectedByPart<T, Part>] extends [never] ? Part
  : never;

/** `P` where it selects a method of `T`; otherwise the names that would, for the error message. */
export type Matching<T, P> = [Selected<T, P>] extends [never] ? Exclude<MethodKey<T>, P>
  : [Misspelled<T, Wanted<P>>] extends [never] ? P
  : Exclude<MethodKey<T>, P>;
