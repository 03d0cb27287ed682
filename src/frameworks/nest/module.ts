import type { DynamicModule, FactoryProvider } from "@nestjs/common";
import { ApplicationConfig, HttpAdapterHost } from "@nestjs/core";
import { sharedState } from "../../core/internal.ts";
import { type Aspect, createBus } from "../../reach/mod.ts";
import { App } from "./app.ts";
import { CallweaveBus } from "./bus.ts";
import { isOverridden, modulesAround, setDistance } from "./container.ts";
import { createErrorFilter, enterRequests } from "./http.ts";
import {
  action,
  type CallweaveAsyncOptions,
  type CallweaveOptions,
  checkAsyncOptions,
  checkOptions,
  type EarlyOptions,
  type LateOptions,
} from "./options.ts";

/**
 * Advises providers, provides {@link CallweaveBus}, subscribes `@on` methods, sets each request's
 * context, answers callweave's errors, and waits for listeners on shutdown. Import it once, in the
 * root module.
 *
 * @example
 * ```ts
 * import { NestFactory } from "@nestjs/core";
 * import { CallweaveModule } from "callweave/nest";
 *
 * class Orders {
 *   place() {}
 * }
 * const app = await NestFactory.createApplicationContext({
 *   module: class AppModule {},
 *   imports: [CallweaveModule.forRoot({ use: [{ before: ({ method }) => console.log(method) }] })],
 *   providers: [Orders],
 * });
 * app.get(Orders).place(); // place
 * await app.close();
 * ```
 */
export class CallweaveModule {
  /** For aspects that need no providers. */
  static forRoot(options: CallweaveOptions = {}): DynamicModule {
    checkOptions(options);
    return moduleFor(options, options.use ?? [], { useFactory: () => ({ http: options.http }) });
  }

  /**
   * For aspects that need providers, such as a database.
   *
   * @remarks Those providers are advised too.
   */
  static forRootAsync(options: CallweaveAsyncOptions): DynamicModule {
    checkAsyncOptions(options);
    const { imports = [], inject = [] } = options;
    const module = moduleFor(options, undefined, {
      inject: [App, ...inject],
      useFactory: (app: App, ...injected: unknown[]) =>
        app.useFactory(() => options.useFactory(...injected as never[])),
    });
    return { ...module, imports: [...module.imports!, ...imports] };
  }
}

/** The hooks of all other modules come between those of CallweaveModule and those of this one. */
class CallweaveShutdownModule {}

const containers = /* @__PURE__ */ sharedState("nest.containers", new WeakSet<object>());

function moduleFor(
  options: EarlyOptions,
  aspects: readonly Aspect[] | undefined,
  lateOptions: Pick<FactoryProvider<LateOptions>, "inject" | "useFactory">,
): DynamicModule {
  // With nothing to inject, this runs before any provider has been handed to another.
  function createApp(this: unknown): App {
    const modules = modulesAround(this);
    if (containers.has(modules)) {
      throw new TypeError(`Cannot ${action} twice in one app: import it in the root module alone`);
    }
    containers.add(modules);
    setDistance(modules, CallweaveModule, Infinity);
    setDistance(modules, CallweaveShutdownModule, -1);
    const bus = isOverridden(this, CallweaveBus) ? undefined : options.bus ?? createBus();
    const exclude = [...options.exclude ?? [], CallweaveModule, CallweaveShutdownModule];
    return new App(modules, bus, { include: options.include, exclude }, aspects);
  }

  return {
    module: CallweaveModule,
    global: true,
    imports: [{ module: CallweaveShutdownModule, providers: [stop()] }],
    providers: [
      { provide: App, useFactory: createApp },
      { provide: CallweaveBus, inject: [App], useFactory: (app: App) => app.bus },
      { provide: "callweave.options", ...lateOptions },
      // Nest 10 would take a second import that looks alike for the first, and drop its aspects.
      { provide: "callweave.id", useValue: Math.random() },
      start(),
      stop(),
    ],
    exports: [CallweaveBus, App],
  };
}

const start = (): FactoryProvider => ({
  provide: "callweave.start",
  inject: [App, "callweave.options", HttpAdapterHost, ApplicationConfig],
  useFactory(app: App, { http }: LateOptions, host: HttpAdapterHost, config: ApplicationConfig) {
    enterRequests(host, http);
    // Nest asks the last filter first, so this one comes after all of the app's.
    config.addGlobalFilter(createErrorFilter(host));
    return { onModuleInit: () => app.start() };
  },
});

/** Providers let go of what listeners need in any of these hooks, and requests end between them. */
const stop = (): FactoryProvider => ({
  provide: "callweave.stop",
  inject: [App],
  useFactory: (app: App) => ({
    onModuleDestroy: () => app.bus?.drain(),
    beforeApplicationShutdown: () => app.bus?.drain(),
    onApplicationShutdown: () => app.stop(),
  }),
});
