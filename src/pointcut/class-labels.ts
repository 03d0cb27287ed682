import type { Aspect } from "../core/mod.ts";

/** What decorators say of one class. */
export interface ClassLabels {
  name?: string;
  tags: string[];
}

/** By prototype. `callweave/decorators` writes these and `callweave/pointcut` reads them. */
export const classLabels: WeakMap<object, ClassLabels> = /* @__PURE__ */ new WeakMap();

/** Aspects that decorators add for their own ends, and `explain` leaves out. */
export const unlistedAspects: WeakSet<Aspect> = /* @__PURE__ */ new WeakSet();

/** `"shop.orders."` of `"shop.orders.OrderService"`; empty for a name without dots. */
export const packageOf = (name: string): string => name.slice(0, name.lastIndexOf(".") + 1);
