// Which providers a pointcut reaches, and under which names.
import { chainOf, ownValue } from "../../core/values.ts";
import {
  compilePointcut,
  namedOnly,
  partsOf,
  type Selector,
  type Verdict,
} from "../../core/internal.ts";
import type { MethodInfo, Pointcut } from "../../core/mod.ts";
import { isConstructed, isController, isMiddleware, type Wrapper } from "./container.ts";
import type { EarlyOptions } from "./options.ts";
import { isOfRuntime, packageOf } from "./origin.ts";

/**
 * - `own`: the app's services and controllers. They join the bus, and any pointcut reaches them.
 * - `other`: values, and a package's services. A pointcut has to pick the method or its owner.
 * - `infrastructure`: a pointcut has to pick the owner.
 * - `framework`: the parts of Nest's packages. As above, but a pattern like `*Service` will not do.
 */
export type Kind = "own" | "other" | "infrastructure" | "framework";

export interface Reach extends Pick<EarlyOptions, "include" | "exclude"> {
  /** The app may itself be installed as a package. */
  readonly ownPackage: string | undefined;
}

export interface Provider {
  readonly kind: Kind;
  /** Its token and aliases, which pointcuts match beside the object's own name. */
  names(): string[];
}

/** Also known in a bundle, and as the base of a class of the app. Several of them give out secrets. */
const infrastructureClasses = /* @__PURE__ */ new Set([
  ...["ConfigService", "JwtService", "HttpService", "Logger", "ConsoleLogger", "PinoLogger"],
  ...["Reflector", "DiscoveryService", "MetadataScanner", "ClsService", "ThrottlerStorageService"],
  ...["SchedulerRegistry", "SchedulerOrchestrator", "SchedulerMetadataAccessor"],
  ...["EventSubscribersLoader", "EventsMetadataAccessor", "EventEmitterReadinessWatcher"],
  ...["ScheduleExplorer", "DataSource", "Pool", "Kysely", "Sequelize", "Redis"],
]);

/** The nearest class of an instance or a prototype comes first. */
export const classesOf = (object: object): { name: string; prototype: object }[] =>
  chainOf(object).map((each) => ownValue(each, "constructor"))
    .filter((each) => typeof each === "function");

function isInjectable(type: unknown): boolean {
  const { getMetadata } = Reflect as { getMetadata?(key: string, target: object): unknown };
  return typeof type === "function" && !!getMetadata?.("__injectable__", type);
}

/** By these, the clients, repositories and models of the common database libraries are known. */
const databaseMethods = ["transaction", "createQueryBuilder", "bulkWrite"];

export const isListed = ({ token, host }: Wrapper, list: EarlyOptions["include"] = []): boolean =>
  list.some((each) => each === token || each === host?.metatype);

/** `wrappers` are the provider's own, and then those of its aliases. */
export function kindOf(instance: object, wrappers: Wrapper[], reach: Reach): Kind {
  const wrapper = wrappers[0]!;
  const isModule = wrapper.token === wrapper.host?.metatype;
  if (isModule) return "infrastructure";
  if (wrappers.some((each) => isListed(each, reach.include))) return "own";
  // A mock stands for the class that is its token.
  const types = [...classesOf(instance), wrapper.token];
  const isService = isConstructed(wrapper) || types.some(isInjectable);
  // The routes that a package brings are the app's, and need its guards.
  const from = isService && !isController(wrapper) ? packageOfAll(types, reach) : undefined;
  if (from?.startsWith("@nestjs/")) return "framework";
  const isKnown = types.some((type) => infrastructureClasses.has(Object(type).name));
  const isEnhancer = wrappers.some(({ subtype }) => subtype) || isMiddleware(wrapper);
  const isPrisma = "$transaction" in instance;
  if (isKnown || isEnhancer || isPrisma) return "infrastructure";
  if (isService && !from) return "own";
  return databaseMethods.some((key) => key in instance) ? "infrastructure" : "other";
}

/** A package's decorator or mixin may extend a class of the app, which is the app's all the same. */
function packageOfAll(types: unknown[], { ownPackage }: Reach): string | undefined {
  const classes = types.filter((type) => typeof type === "function")
    .filter((type) => !isOfRuntime(type));
  const isForeign = (type: object): boolean => ![undefined, ownPackage].includes(packageOf(type));
  return classes.length > 0 && classes.every(isForeign) ? packageOf(classes[0]!) : undefined;
}

export function nameOfToken(token: unknown): string {
  if (typeof token === "symbol") return token.description ?? "Symbol";
  return typeof token === "function" ? token.name : String(token);
}

function variantOf(info: MethodInfo, changes: Partial<MethodInfo>): MethodInfo {
  const variant = { ...info, ...changes };
  if (namedOnly.has(info)) namedOnly.add(variant);
  return variant;
}

/** A pointcut picks a method if it would not select this look-alike too. */
function strangerTo(info: MethodInfo, kind: Kind): MethodInfo {
  const name = kind === "framework" ? `?${info.name}` : "?";
  const owner = { target: {}, name, tags: [], methodTags: [] };
  return variantOf(info, kind === "other" ? { ...owner, method: "?" } : owner);
}

/** What `pointcut` selects among providers. It is asked once for each method and name. */
export function selectorFor(
  pointcut: Pointcut,
  providerOf: (target: object) => Provider | undefined,
): Selector {
  const select = compilePointcut(pointcut);
  const parts = partsOf(pointcut).map((part) => compilePointcut(part));
  const negations = partsOf(pointcut).flatMap((part) => Object(part).not ?? []);
  const isLeftOut = compilePointcut(negations);
  const verdicts = new WeakMap<MethodInfo, Verdict>();

  function verdictOn(info: MethodInfo): Verdict {
    const provider = providerOf(info.target);
    if (!provider) return false;
    const { kind } = provider;
    const aliases = provider.names().filter((name) => name !== info.name);
    const infos = [info, ...aliases.map((name) => variantOf(info, { name }))];
    // What is left out under one name must not come back under another.
    if (infos.some((each) => isLeftOut(each) === true)) return false;
    const isPicked = (each: MethodInfo): boolean =>
      kind === "own" || parts.some((part) => part(each) && !part(strangerTo(each, kind)));
    return infos.reduce<Verdict>((found, each) => found || isPicked(each) && select(each), false);
  }

  return (info) => {
    if (!verdicts.has(info)) verdicts.set(info, verdictOn(info));
    return verdicts.get(info)!;
  };
}
