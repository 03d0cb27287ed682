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

/** What is selected, where that is no method of the advised object itself. */
export interface Reached<Target = unknown, Method = unknown, Fn = unknown> {
  readonly target: Target;
  readonly method: Method;
  readonly fn: Fn;
}

/** The call of a function, whose name types do not know. */
type OwnCall<T> = T extends AnyFunction ? Reached<object, string, T> : never;

type Construction<T> = T extends abstract new (...args: infer Args) => infer Instance
  ? Reached<T, "constructor", (...args: Args) => Instance>
  : T extends (...args: infer Args) => unknown
    ? Reached<T, "constructor", (...args: Args) => object>
  : never;

type OrElse<First, Second> = [First] extends [never] ? Second : First;

type OrdinaryKey<T> = Exclude<
  T extends AnyFunction ? KeysOfMethods<T> : MethodKey<T>,
  symbol | InheritedKey | "then" | "toJSON"
>;

type WildcardKey<T> = OrElse<OrdinaryKey<T>, OwnCall<T>>;

type SelectedByName<T, Name> = Name extends "constructor" ? Construction<T>
  : Name extends `${string}*${string}` ? OrdinaryKey<T> & Glob<Name>
  : Extract<Name, (T extends AnyFunction ? KeysOfMethods<T> : MethodKey<T>) | InheritedKey>;

/** `"*Service.save"`: types do not know an object's name, so the owner is passed over. */
type SelectedByOwner<T, Text> = Text extends `${string}.${infer Rest}`
  ? Extract<Text, keyof T & MethodKey<T>> | SelectedByOwner<T, Rest>
  : SelectedByName<T, Text>;

type ReachedOn<Holder, Key> = Key extends keyof Holder
  ? Reached<Holder, Key, NonNullable<Holder[Key]>>
  : Extract<Key, Reached>;

/** What `deep` leaves as it is. */
type Data =
  | readonly unknown[]
  | ReadonlyMap<unknown, unknown>
  | ReadonlySet<unknown>
  | Promise<unknown>
  | Date
  | RegExp
  | Error;

type Nested<T, Key> = Key extends keyof T ? Exclude<Extract<T[Key], object>, Data> : never;

/** `"customers.del"`. */
type SelectedByPath<T, Text> = Text extends `${infer Key}.${infer Rest}`
  ? SelectedByPath<Nested<T, Key>, Rest>
  : T extends unknown ? ReachedOn<T, SelectedByName<T, Text>>
  : never;

/** `"*.del"`, on the objects up to three steps down. */
type SelectedBelow<T, Text, Steps extends unknown[] = []> = Steps["length"] extends 3 ? never
  : T extends AnyFunction ? never
  : [keyof T] extends [never] ? never
  : Nested<T, keyof T & string> extends infer Child
    ? Child extends unknown ? [keyof Child] extends [never] ? never
      :
        | ReachedOn<Child, SelectedByOwner<Child, Text>>
        | SelectedBelow<Child, Text, [...Steps, Child]>
    : never
  : never;

/** A path may start with the object's name: `"Stripe.customers.del"`. */
type SelectedByNamedPath<T, Text> = Text extends `${infer First}.${infer Rest}`
  ? First extends keyof T ? SelectedByPath<T, Text> : SelectedByNamedPath<T, Rest>
  : never;

type SelectedNearby<T, Text> = OrElse<SelectedByNamedPath<T, Text>, SelectedByOwner<T, Text>>;

/** Where nothing nearer matches. A path with no wildcard has to lead to its method. */
type SelectedElsewhere<T, Text> = T extends AnyFunction ? OwnCall<T>
  : Text extends `${string}*${string}` ? SelectedBelow<T, Text>
  : Text extends `${string}.${string}` ? never
  : SelectedBelow<T, Text>;

type SelectedByText<T, Text> = [SelectedNearby<T, Text>] extends [never]
  ? SelectedElsewhere<T, Text>
  : SelectedNearby<T, Text>;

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
    : Exclude<SelectedByEach<T, Exclude<Parts<Inner>, `${string}.${string}`>>, Reached>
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

/** The names that would do in the place of `Wrong`. The compiler's message shows this type's name. */
type NoMethodMatches<Wrong, T> = Exclude<MethodKey<T>, Wrong> | {
  readonly noMethodMatches: NoInfer<Wrong>;
};

/** `P`, where it selects a method of `T`. */
export type Matching<T, P> = [Selected<T, P>] extends [never] ? NoMethodMatches<Wanted<P>, T>
  : [Misspelled<T, Wanted<P>>] extends [never] ? P
  : NoMethodMatches<Misspelled<T, Wanted<P>>, T>;
