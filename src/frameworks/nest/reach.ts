// Which providers a pointcut reaches, and under which names.
import { DiscoveryModule } from "@nestjs/core";
import { chainOf, ownValue } from "../../core/values.ts";
import { compilePointcut, type Match, partsOf, type Selector } from "../../core/internal.ts";
import type { MethodInfo, Pointcut } from "../../core/mod.ts";
import { hasListeners } from "../../weaving/decorators/internal.ts";
import {
  classOf,
  isController,
  isEnhancer,
  isInjectable,
  isMiddleware,
  moduleOf,
  tokenOf,
  tokensBeside,
  type Wrapper,
} from "./container.ts";
import { hasMarkedMethods } from "./layers.ts";
import type { EarlyOptions } from "./options.ts";

/**
 * The language does not say where a class was written. So a service is the app's unless it is known
 * not to be: a guard too many shows at once, and a missing one never does.
 *
 * - `own`: services and controllers. They join the bus, and any pointcut reaches them.
 * - `value`: what is no service. A pointcut has to pick the method or its owner.
 * - `infrastructure`: a pointcut has to pick the owner.
 * - `framework`: the parts of Nest's packages. As above, but a pattern like `*Service` will not do.
 */
export type Kind = "own" | "value" | "infrastructure" | "framework";

export type Reach = Pick<EarlyOptions, "include" | "exclude">;

export interface Provider {
  readonly kind: Kind;
  /** Its token and aliases, which pointcuts match beside the object's own name. */
  names(): string[];
}

/** Also known in the app's modules, and as the base of its classes. Several give out secrets. */
const infrastructureClasses = /* @__PURE__ */ new Set([
  ...["ConfigService", "JwtService", "HttpService", "Logger", "ConsoleLogger", "PinoLogger"],
  ...["Reflector", "DiscoveryService", "MetadataScanner", "ClsService", "ThrottlerStorageService"],
  ...["SchedulerRegistry", "SchedulerOrchestrator", "SchedulerMetadataAccessor"],
  ...["EventSubscribersLoader", "EventsMetadataAccessor", "EventEmitterReadinessWatcher"],
  ...["ScheduleExplorer", "DataSource", "Pool", "Kysely", "Sequelize", "Redis"],
]);

/** Nest's modules, each with a provider that tells it from an app's module of the same name. */
const nestModules = /* @__PURE__ */ new Map([
  ["BullModule", "BullExplorer"],
  ["ConfigHostModule", "CONFIGURATION_TOKEN"],
  ["CqrsModule", "UnhandledExceptionBus"],
  ["ElasticsearchModule", "ELASTICSEARCH_MODULE_OPTIONS"],
  ["EventEmitterModule", "EventSubscribersLoader"],
  ["GraphQLModule", "GraphQLAstExplorer"],
  ["GraphQLSchemaBuilderModule", "TypeDefinitionsGenerator"],
  ["HttpModule", "AXIOS_INSTANCE_TOKEN"],
  ["JwtModule", "JWT_MODULE_OPTIONS"],
  ["ScheduleModule", "ScheduleExplorer"],
  ["ServeStaticModule", "SERVE_STATIC_MODULE_OPTIONS"],
  ["TerminusModule", "HealthCheckExecutor"],
]);

function isInNestModule(wrapper: Wrapper): boolean {
  const module = moduleOf(wrapper);
  const mark = module && nestModules.get(module.name);
  return mark ? tokensBeside(wrapper).map(nameOfToken).includes(mark) : module === DiscoveryModule;
}

/** The nearest class of an instance or a prototype comes first. */
export const classesOf = (object: object): { name: string; prototype: object }[] =>
  chainOf(object).map((each) => ownValue(each, "constructor"))
    .filter((each) => typeof each === "function");

/** By these, the clients, repositories and models of the common database libraries are known. */
const databaseMethods = ["transaction", "createQueryBuilder", "bulkWrite"];

export const isListed = (wrapper: Wrapper, list: readonly unknown[] = []): boolean =>
  list.includes(tokenOf(wrapper)) || list.includes(moduleOf(wrapper));

/** `wrappers` are the provider's own, and then those of its aliases. */
export function kindOf(instance: object, wrappers: Wrapper[], reach: Reach): Kind {
  const wrapper = wrappers[0]!;
  if (tokenOf(wrapper) === moduleOf(wrapper)) return "infrastructure";
  if (wrappers.some((each) => isListed(each, reach.include))) return "own";
  // A mock stands for the class that is its token.
  const types = [...classesOf(instance), tokenOf(wrapper)];
  const isService = !!classOf(wrapper) || types.some(isInjectable);
  // The routes and handlers that Nest's modules bring are the app's, and need its guards.
  const isNests = isService && isInNestModule(wrapper) &&
    !(isController(wrapper) || hasListeners(instance) || hasMarkedMethods(instance));
  if (isNests) return "framework";
  const isKnown = types.some((type) => infrastructureClasses.has(Object(type).name));
  const isPrisma = "$transaction" in instance;
  if (isKnown || isPrisma || wrappers.some(isEnhancer) || isMiddleware(wrapper)) {
    return "infrastructure";
  }
  if (isService) return "own";
  return databaseMethods.some((key) => key in instance) ? "infrastructure" : "value";
}

export function nameOfToken(token: unknown): string {
  if (typeof token === "symbol") return token.description ?? "Symbol";
  return typeof token === "function" ? token.name : String(token);
}

/** A pointcut picks a method if it would not select this look-alike too. */
function strangerTo(info: MethodInfo, kind: Kind): MethodInfo {
  const name = kind === "framework" ? `?${info.name}` : "?";
  const owner = { target: {}, name, tags: [], methodTags: [] };
  return { ...info, ...owner, ...kind === "value" && { method: "?" } };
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
  const matches = new WeakMap<MethodInfo, Match>();

  function matchOn(info: MethodInfo): Match {
    const provider = providerOf(info.target);
    if (!provider) return false;
    const { kind } = provider;
    const aliases = provider.names().filter((name) => name !== info.name);
    // A provider's class is known, even where many instances share a layer.
    const infos = [info.name, ...aliases].map((name) => ({ ...info, name, isShared: false }));
    // What is left out under one name must not come back under another.
    if (infos.some((each) => isLeftOut(each) === true)) return false;
    // A pattern that fits the class's name also selects the provider under each of its aliases.
    const strangers = infos.map((each) => strangerTo(each, kind));
    const isPicked = (each: MethodInfo): boolean =>
      kind === "own" || parts.some((part) => part(each) && !strangers.some((other) => part(other)));
    return infos.reduce<Match>((found, each) => found || isPicked(each) && select(each), false);
  }

  return (info) => {
    if (!matches.has(info)) matches.set(info, matchOn(info));
    return matches.get(info)!;
  };
}
