/** A decorator that fits a class, in either mode. */
export interface OnClass<Instance = unknown> {
  /** Both modes pass the class first. Its constructor may be private. */
  (target: { readonly prototype: Instance }, context?: { readonly kind: "class" }): void;
}

/** A decorator that fits a method, in either mode. */
export interface OnMethod<Method = (...args: never[]) => unknown> {
  /** As a standard decorator. */
  (method: Method, context: { readonly kind: "method" }): void;
  /** Under `experimentalDecorators`. */
  (target: object, key: string | symbol, descriptor: { readonly value?: Method }): void;
}

/** A decorator that fits a field which holds a function, in either mode. */
export interface OnField<Method = (...args: never[]) => unknown> {
  /** As a standard decorator. */
  (
    value: undefined,
    context: { readonly kind: "field"; readonly access: { get(object: never): Method } },
  ): void;
  /** Under `experimentalDecorators`, which does not show the type of a private field. */
  (target: object, key: string | symbol, descriptor?: undefined): void;
}
