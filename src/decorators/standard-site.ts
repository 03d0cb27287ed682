import { isAdvised } from "../core/mod.ts";
import { declareOn, installCompletion } from "./completion.ts";
import { isBeingBuilt } from "./construction.ts";
import { declaration, planOf, record, startOf } from "./declarations.ts";
import type { MemberSite } from "./site.ts";
import type { Method } from "./stand-in.ts";

const TOO_LATE = "a base class has advised the instance by then. Put @advised() on this class too";
/** In esbuild's output, a class's name inside its own body means the class before its decorators. */
const BYPASSED = "this instance is being made past @advised. In a static method, write new this()";

/** A standard decorator is not shown the class, so it finds that through the first instance. */
export function standardSite(
  value: Method | undefined,
  context: ClassMethodDecoratorContext | ClassFieldDecoratorContext,
  refuse: MemberSite["refuse"],
): MemberSite {
  const { kind, name: key } = context;
  return {
    kind,
    key,
    value,
    read: context.private ? (object) => context.access.get(object) : undefined,
    declare(fields): unknown {
      const each = declaration({ ...fields, key });
      const needsFinish = !context.static && (kind === "field" || fields.event);
      function initialize(this: unknown, initial?: unknown): unknown {
        const object = this as object;
        const plan = planOf(object);
        const isNew = !plan.declarations.has(each);
        if (initial !== undefined && typeof initial !== "function") refuse("it is not a function");
        if (isNew && isAdvised(object)) refuse(TOO_LATE);
        const isUnattended = !isAdvised(object) && !isBeingBuilt(object);
        if (needsFinish && plan.advisesInstances && isUnattended) refuse(BYPASSED);
        if (isNew) declareOn(startOf(object), each);
        else installCompletion(startOf(object));
        return initial;
      }
      // Deno does not run `addInitializer` where only fields are decorated.
      if (kind === "field") return initialize;
      if (!context.private) record(value!, each);
      context.addInitializer(initialize);
    },
    replace: (method) => method,
    refuse,
  };
}
