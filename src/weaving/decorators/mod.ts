/**
 * Decorators that tag classes and methods, attach aspects to them, advise a class's instances and
 * subscribe methods to events. They work as standard decorators and under `experimentalDecorators`.
 *
 * @module
 */
export { advised, type AdvisedOptions, use } from "./aspects.ts";
export { named, tag } from "./labels.ts";
export { type On, on, subscribe } from "./listeners.ts";
export type { OnClass, OnField, OnMethod } from "./site.ts";
