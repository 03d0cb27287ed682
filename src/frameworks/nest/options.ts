import type { FactoryProvider, InjectionToken, ModuleMetadata } from "@nestjs/common";
import * as v from "valibot";
import { isKey } from "../../core/values.ts";
import type { AnyBus, Aspect } from "../../core/mod.ts";
import { checkBus, isAspect } from "../../weaving/decorators/internal.ts";
import type { HttpOptions } from "../http/mod.ts";
import { check, optionsOf, satisfying, unchecked } from "../../support/options/mod.ts";

/** What has to be known before Nest makes the first provider. */
export interface EarlyOptions {
  /** The bus to provide. Default: a new one for each app. */
  readonly bus?: AnyBus;
  /**
   * Providers, or modules, to treat as the app's own: wildcards and `logCalls(bus)` reach them.
   *
   * A client that makes up its methods, or gives them by getters, has to be listed to be advised.
   */
  readonly include?: readonly InjectionToken[];
  /**
   * Providers, or modules, that are never advised. Their `@on` methods still listen. A package's
   * services count as the app's own, unless they are Nest's or known infrastructure: list them here.
   */
  readonly exclude?: readonly InjectionToken[];
}

/** What may depend on other providers. */
export interface LateOptions {
  /**
   * Aspects for the providers and controllers that their pointcuts select. A provider answers to its
   * class's name, its token and its aliases. A pointcut that selects nothing stops the app as
   * it starts. A mock counts with the methods of the class that it stands for.
   *
   * Say `required: false` where the method cannot be seen at the start: in a lazy module, on an
   * object from `moduleRef.create`, or in a field or a factory's result of a provider that is made
   * for each request. The instances of such a class share their advice, so a pointcut is asked once
   * for all of them, and cannot read their fields.
   */
  readonly use?: readonly Aspect[];
  /** How a request gets into the context, as for `createHttp`. `actor` gets Node's own request. */
  readonly http?: Pick<HttpOptions, (typeof httpKeys)[number]>;
}

/** The options of `CallweaveModule.forRoot`. */
export interface CallweaveOptions extends EarlyOptions, LateOptions {}

/** The options of `CallweaveModule.forRootAsync`. */
export interface CallweaveAsyncOptions extends EarlyOptions {
  /** The modules that export what is injected. */
  readonly imports?: ModuleMetadata["imports"];
  /** What the factory is given. `CallweaveBus` may be among them, and they may inject it too. */
  readonly inject?: FactoryProvider["inject"];
  /** Gives `use` and `http`. It is also the place for `logCalls(bus)` and `bus.on`. */
  readonly useFactory: (...injected: never[]) => LateOptions | PromiseLike<LateOptions>;
}

export const action = "set up CallweaveModule";

const httpKeys = [
  "actor",
  "headers",
  "trustedProxies",
  "forwardedHeader",
  "requestIdHeader",
  "redact",
] as const;

const hintsFor = (keys: string[], hint: string) =>
  Object.fromEntries(keys.map((key) => [key, hint]));

function earlyEntries(): v.ObjectEntries {
  const isToken = (token: unknown) => isKey(token) || typeof token === "function";
  const tokens = v.optional(v.array(satisfying(isToken, "must hold tokens or module classes")));
  return { bus: v.unknown(), include: tokens, exclude: tokens };
}

function lateEntries(): v.ObjectEntries {
  const hints = hintsFor(["errorHandlers", "problemDetails"], "In Nest, use an exception filter");
  return {
    use: v.optional(v.array(satisfying(isAspect, "must hold aspects"))),
    http: v.optional(optionsOf(unchecked(httpKeys), hints)),
  };
}

function checkWith(schema: v.GenericSchema, options: EarlyOptions): void {
  check(action, schema, options);
  // A bus that is not imported yet would silently become another.
  if ("bus" in options) checkBus(action, options.bus);
}

export function checkOptions(options: CallweaveOptions): void {
  checkWith(optionsOf({ ...earlyEntries(), ...lateEntries() }), options);
}

export function checkAsyncOptions(options: CallweaveAsyncOptions): void {
  const list = v.optional(v.array(v.unknown()));
  const entries = { ...earlyEntries(), imports: list, inject: list, useFactory: v.function() };
  checkWith(optionsOf(entries, hintsFor(["use", "http"], "Return it from useFactory")), options);
}

export function checkFactoryResult(options: LateOptions): void {
  const hints = hintsFor(["bus", "include", "exclude"], "Put it beside useFactory");
  check(action, optionsOf(lateEntries(), hints), options, { name: "the result of useFactory" });
}
