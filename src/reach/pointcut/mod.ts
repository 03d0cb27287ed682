/**
 * The pointcut expressions of Spring and AspectJ, for advice and listeners alike, and `explain`,
 * which shows what applies to each method.
 *
 * @module
 */
export { explain } from "./explain.ts";
export type { BusExplanation, Explanation } from "./explanation.ts";
export { type MethodPredicate, pointcut, type PointcutOptions } from "./pointcut.ts";
