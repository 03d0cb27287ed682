// Tells the app's modules from those of libraries. The language does not say where a class was
// written, so this goes by Nest's convention: a library's module is configured through a static
// method, such as `forRoot` or `register`. The answer is the same on every runtime, and in a bundle.
import { DiscoveryModule, type ModulesContainer } from "@nestjs/core";
import { chainOf, ownValue } from "../../core/values.ts";
import { declaresImport, importersOf, rootOf, type Type } from "./container.ts";

/** `nest` is a library module from one of Nest's own packages. */
export type Origin = "app" | "library" | "nest";

const nestModules =
  /^(?:Bull|Cache|Config|Cqrs|Devtools|Elasticsearch|EventEmitter|GraphQL|Http|Jwt|Mongoose|Passport|Schedule|Sequelize|ServeStatic|Terminus|Throttler|TypeOrm)(?:Core|Host)?Module$/;

const isConfigurable = (type: Type): boolean =>
  chainOf(type).slice(0, -2).some((holder) =>
    Object.getOwnPropertyNames(holder).some((key) => typeof ownValue(holder, key) === "function")
  );

export class Origins {
  readonly #modules: ModulesContainer;
  readonly #included: readonly unknown[];
  readonly #known = new Map<Type, Origin>();

  constructor(modules: ModulesContainer, included: readonly unknown[] = []) {
    this.#modules = modules;
    this.#included = included;
  }

  /** Middleware and objects from `moduleRef.create` have no module, and are the app's. */
  of(module: Type | undefined): Origin {
    if (!module) return "app";
    if (!this.#known.has(module)) {
      // A circle of imports ends here.
      this.#known.set(module, "app");
      this.#known.set(module, this.#find(module));
    }
    return this.#known.get(module)!;
  }

  #find(module: Type): Origin {
    if (module === rootOf(this.#modules) || this.#included.includes(module)) return "app";
    if (module === DiscoveryModule) return "nest";
    if (isConfigurable(module)) return nestModules.test(module.name) ? "nest" : "library";
    // A plain module belongs to a library if only libraries import it, and of their own accord.
    const origins = importersOf(this.#modules, module)
      .map((importer) => declaresImport(importer, module) ? this.of(importer) : "app");
    return origins.includes("app") ? "app" : origins[0] ?? "app";
  }
}
