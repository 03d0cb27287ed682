/**
 * Decorators for aspects, tags and listeners. They work as standard decorators and under
 * `experimentalDecorators`.
 *
 * @module
 */
export { advised, type AdvisedOptions, use } from "./aspects.ts";
export { named, tag } from "./labels.ts";
export { type On, on, subscribe } from "./listeners.ts";
export type { OnClass, OnField, OnMethod } from "./site.ts";
