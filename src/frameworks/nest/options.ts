import type { FactoryProvider, InjectionToken, ModuleMetadata } from "@nestjs/common";
import * as v from "valibot";
import { isKey } from "../../core/values.ts";
import type { AnyBus, Aspect } from "../../core/mod.ts";
import { checkBus, isAspect } from "../../weaving/decorators/internal.ts";
import type { HttpOptions } from "../http/mod.ts";
import { check, optionsOf, satisfying, unchecked } from "../../support/options/mod.ts";

/** What has to be known before Nest makes the first provider. */
export interface EarlyOptions {
  /** The bus to provide. Default: a new one. */
  readonly bus?: AnyBus;
  /**
   * Extra providers or modules for wildcards and `logCalls` to reach. List clients whose methods
   * come from getters or a proxy.
   */
  readonly include?: readonly InjectionToken[];
  /**
   * Providers or modules never to advise. By default, only Nest's own and known infrastructure are
   * skipped.
   *
   * @remarks Their `@on` methods still listen.
   */
  readonly exclude?: readonly InjectionToken[];
}

/** What may depend on other providers. */
export interface LateOptions {
  /**
   * Aspects for providers and controllers, matched by class name, token or alias. A pointcut that
   * selects nothing stops the app at start-up, unless it has `required: false`.
   *
   * @remarks Use `required: false` for methods that cannot be seen at start-up: in a lazy module,
   * on an object from `moduleRef.create`, or in a field or factory result of a request-scoped
   * provider. Instances of a request-scoped class share their advice, so a pointcut is asked once
   * for all of them and cannot read their fields. A mock counts as having the methods of the class
   * that it replaces.
   */
  readonly use?: readonly Aspect[];
  /**
   * `actor`, `headers`, `trustedProxies`, `forwardedHeader`, `requestIdHeader` and `redact`, as for
   * `createHttp`. `actor` gets Node's request.
   */
  readonly http?: Pick<HttpOptions, (typeof httpKeys)[number]>;
}

/** The options of `CallweaveModule.forRoot`. */
export interface CallweaveOptions extends EarlyOptions, LateOptions {}

/** The options of `CallweaveModule.forRootAsync`. */
export interface CallweaveAsyncOptions extends EarlyOptions {
  /** The modules that export what is injected. */
  readonly imports?: ModuleMetadata["imports"];
  /** The factory's arguments, which may include `CallweaveBus`. */
  readonly inject?: FactoryProvider["inject"];
  /** Returns `use` and `http`. Add listeners here too. */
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
