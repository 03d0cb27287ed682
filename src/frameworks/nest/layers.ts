// A layer is a prototype of one app's own, between an instance and its class. It holds advised
// methods, while the class, which other apps may share, stays as it is.
import { types } from "node:util";
import { type AdvisedObject, recordOf } from "../../core/internal.ts";
import { listMethods } from "../../reach/internal.ts";
import { isPrototype } from "../../support/values.ts";
import { ownValue } from "../../core/values.ts";
import { completeOptions } from "../../reach/mod.ts";
import { copyMetadata, methodsOf } from "../../weaving/decorators/internal.ts";

const layers = /* @__PURE__ */ new WeakSet<object>();

/** Scanners list the own keys of a prototype, and may ask it for its own metadata. */
export function layerOver(prototype: object): object {
  const members = Object.entries(Object.getOwnPropertyDescriptors(prototype));
  // The methods come as they are advised, and until then are inherited.
  const copied = members.filter(([key, { get }]) => key === "constructor" || get);
  const layer = Object.create(prototype, Object.fromEntries(copied));
  for (const [key] of members) copyMetadata(prototype, layer, key);
  layers.add(layer);
  return layer;
}

/** Whether a decorator has marked a method for some module to find, as `@Query()` does. */
export function hasMarkedMethods(instance: object): boolean {
  const prototype = Object.getPrototypeOf(instance);
  if (!prototype || !isPrototype(prototype) || typeof instance === "function") return false;
  const { getMetadataKeys: marksOf = () => [] } = Reflect as {
    getMetadataKeys?(target: object, key?: PropertyKey): unknown[];
  };
  return methodsOf(prototype).some(([key, method]) =>
    [...marksOf(method), ...marksOf(prototype, key)]
      .some((mark) => !String(mark).startsWith("design:"))
  );
}

/** GraphQL, WebSockets and others take a handler from the prototype, and would miss its advice. */
export function moveMethodsToLayer(object: AdvisedObject): void {
  const { target } = object;
  const prototype = Object.getPrototypeOf(target);
  const layer = layerOver(prototype);
  for (const { info: { method: key } } of listMethods(object)) {
    const descriptor = Object.getOwnPropertyDescriptor(target, key);
    // A field is enumerable, and an inherited method that was patched is not.
    if (!descriptor || descriptor.enumerable || !(key in prototype)) continue;
    Object.defineProperty(layer, key, descriptor);
    Reflect.deleteProperty(target, key);
  }
  Object.setPrototypeOf(target, layer);
}

export function removeLayer(instance: object): void {
  const layer = Object.getPrototypeOf(instance);
  if (layers.has(layer)) Reflect.setPrototypeOf(instance, Object.getPrototypeOf(layer));
}

/** Whether all that could be advised on an instance comes from `prototype`. */
export function isLikeAnyOf(
  prototype: object,
  instance: object,
  isMethod: (value: unknown) => boolean,
): boolean {
  if (types.isProxy(instance) || Object.getPrototypeOf(instance) !== prototype) return false;
  // Our decorators may give each instance other aspects.
  if (completeOptions in instance || recordOf(instance)) return false;
  return Object.isExtensible(instance) &&
    !Reflect.ownKeys(instance).some((key) => isMethod(ownValue(instance, key)));
}
