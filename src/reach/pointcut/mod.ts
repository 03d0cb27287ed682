/**
 * Spring and AspectJ pointcut expressions, and `explain`.
 *
 * @module
 */
export { explain } from "./explain.ts";
export type { BusExplanation, Explanation } from "./explanation.ts";
export { type MethodPredicate, pointcut, type PointcutOptions } from "./pointcut.ts";
