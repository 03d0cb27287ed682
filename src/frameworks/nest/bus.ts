import { sharedState } from "../../core/internal.ts";
import type { Bus } from "../../core/mod.ts";

/** The injection token and type of the app's bus. */
export interface CallweaveBus<Events extends object = Record<string | symbol, unknown>>
  extends Bus<Events> {}

/**
 * The token of the app's bus. It is a type as well, so a parameter needs no `@Inject`:
 * `constructor(private bus: CallweaveBus<ShopEvents>) {}`.
 *
 * @example
 * ```ts
 * import { NestFactory } from "@nestjs/core";
 * import { CallweaveBus, CallweaveModule } from "callweave/nest";
 *
 * const app = await NestFactory.createApplicationContext(CallweaveModule.forRoot());
 * const bus = app.get(CallweaveBus);
 * bus.on("order.placed", console.log);
 * bus.emit("order.placed", "A-7"); // A-7
 * await app.close();
 * ```
 */
export const CallweaveBus: abstract new () => CallweaveBus = /* @__PURE__ */ sharedState(
  "nest.bus",
  class CallweaveBus {
    constructor() {
      throw new TypeError(
        "Cannot make a CallweaveBus: it is no provider of its own. Import CallweaveModule.forRoot()",
      );
    }
  } as never,
);
