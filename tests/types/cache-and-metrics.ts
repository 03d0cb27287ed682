import { metrics } from "@opentelemetry/api";
import Keyv from "keyv";
import promClient, { type OpenMetricsContentType, Registry } from "prom-client";
import { advise, aspect, createBus } from "callweave";
import { cached, callMetrics } from "callweave/aspects";
import { use } from "callweave/decorators";
import { expectType } from "./assert.ts";

const cache = cached({ store: new Keyv(), key: ({ args }) => args[0], scope: () => "all" });
cached({ store: new Map() });
cached({ store: new Keyv<string>() });
// @ts-expect-error A store has get and set.
cached({ store: new Set() });
// @ts-expect-error The unit is in the name.
cached({ ttl: 5 });

const measured = callMetrics({ meter: metrics.getMeter("shop") });
callMetrics({ promClient });
callMetrics({ promClient, registry: new Registry<OpenMetricsContentType>() });
// @ts-expect-error A registry cannot make metrics.
callMetrics({ promClient: new Registry() });

class Users {
  @use(cache, measured)
  find(id: number): Promise<number> {
    return Promise.resolve(id);
  }
  @use(cache.evict())
  save(): void {}
}

const users = aspect(new Users(), { use: [cache, cache.evict({ pointcut: "save" }), measured] });
expectType<Promise<number>>()(users.find(1));
advise(users, cache);
advise(createBus(), measured);
