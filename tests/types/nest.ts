import type { INestApplicationContext } from "@nestjs/common";
import { createBus } from "callweave";
import { validate } from "callweave/aspects";
import { logCalls } from "callweave/log";
import { CallweaveBus, CallweaveModule } from "callweave/nest";
import * as v from "valibot";

interface Events {
  joined: string;
}
declare const app: INestApplicationContext;

app.get(CallweaveBus).emit("anything", 1);
app.get<CallweaveBus<Events>>(CallweaveBus).emit("joined", "ada");
// @ts-expect-error: it is a token, and the module makes the bus
new CallweaveBus();

CallweaveModule.forRoot({ bus: createBus<Events>(), exclude: [Map, "cache", Symbol()] });
// @ts-expect-error: errors have Nest's format
CallweaveModule.forRoot({ http: { problemDetails: true } });

CallweaveModule.forRootAsync({
  inject: [CallweaveBus],
  async useFactory(bus: CallweaveBus<Events>) {
    logCalls(bus);
    // @ts-expect-error: the payload is a string
    bus.emit("joined", 7);
    return { use: [validate({ pointcut: "Users.join", args: [v.string()] })] };
  },
});
// @ts-expect-error: the bus goes beside the factory
CallweaveModule.forRootAsync({ useFactory: () => ({ bus: createBus() }) });
