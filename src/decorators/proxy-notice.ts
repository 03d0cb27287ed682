import { type Aspect, completeOptions } from "../core/mod.ts";
import { unlistedAspects } from "../shared/class-labels.ts";

let asked: object | undefined;
let notice: Aspect | undefined;

/**
 * `aspect(proxy)` calls `completeOptions` through the proxy, and so with the plain instance as
 * `this`. This layer of that proxy tells the two cases apart.
 */
export function proxyNotice(): Aspect {
  notice ??= {
    name: "decorators",
    pointcut: completeOptions,
    around(call, proceed) {
      const earlier = asked;
      asked = call.target;
      try {
        return proceed();
      } finally {
        asked = earlier;
      }
    },
  };
  unlistedAspects.add(notice);
  return notice;
}

/** Whether the options being completed are for a proxy of a proxy of `instance`. */
export const isAskedThroughProxy = (instance: object): boolean => asked === instance;
