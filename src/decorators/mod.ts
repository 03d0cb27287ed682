/**
 * Decorators that tag classes and methods, attach aspects to them, advise a class's instances and
 * subscribe methods to events. They work as standard decorators and under `experimentalDecorators`.
 *
 * @module
 */
export { advised, type AdvisedOptions } from "./advised.ts";
export { named, tag } from "./labels.ts";
export { type On, on } from "./on.ts";
export { subscribe } from "./subscribe.ts";
export type { OnClass, OnField, OnMethod } from "./types.ts";
export { use } from "./use.ts";
