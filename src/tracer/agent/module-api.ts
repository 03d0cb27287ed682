// The parts of `node:module` that Node 20's types lack.
import Module from "node:module";

export interface Resolved {
  url: string;
  shortCircuit?: boolean;
}

export interface Loaded {
  format?: string | null;
  shortCircuit?: boolean;
  source?: string | ArrayBuffer | Uint8Array | null;
}

export interface Context {
  parentURL?: string;
  conditions?: Iterable<string>;
  importAttributes?: { type?: string };
}

export type Hook<Result> = (
  specifier: string,
  context: Context,
  next: (specifier: string, context: Context) => Result,
) => Result;

type RegisterHooks = (
  hooks: { resolve?: Hook<Resolved>; load?: Hook<Loaded> },
) => { deregister(): void };

export const registerHooks: RegisterHooks | undefined = Reflect.get(Module, "registerHooks");

export interface CommonJsModule {
  exports: unknown;
  _compile(source: string, path: string, ...rest: unknown[]): unknown;
}
