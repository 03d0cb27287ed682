// The record of an advised object, and how to find it again.
import { sharedState } from "./copies.ts";
import type { AdvisedObject, Registration, Registry, TargetKind } from "./model.ts";
import type { AspectOptions } from "./types/aspect.ts";
import { type Members, readSafely } from "./values.ts";

/** A proxy gives its record under this key. A `WeakMap` would cost more than the rest of `aspect()`. */
export const recordKey: unique symbol = /* @__PURE__ */ Symbol.for("callweave.advised");

/** The records of the objects that are advised without a proxy. */
export const records: WeakMap<object, AdvisedObject> = /* @__PURE__ */ sharedState(
  "core.records",
  new WeakMap(),
);

export function createObject(
  target: object,
  name: string,
  kind: TargetKind,
  registry: Registry,
  { tags, methodTags, inPlace }: AspectOptions,
): AdvisedObject {
  const object: AdvisedObject = {
    name,
    target: target as Members,
    proxy: target as Members,
    tags,
    methodTags,
    kind,
    registry,
    registrations: new Set(),
    scopes: undefined!,
    changes: { count: 0 },
    methods: new Map(),
    allowsSelfCalls: inPlace === false,
  };
  object.scopes = [object];
  return object;
}

/** The record behind what `aspect` returned. */
export function recordOf(value: unknown): AdvisedObject | undefined {
  const record = records.get(value as object) ?? readSafely(value, recordKey);
  // An object that inherits from a proxy, or a foreign proxy, answers to the key too.
  return record && readSafely(record, "proxy") === value ? record as AdvisedObject : undefined;
}

/** All that is registered for the object's calls: on its bus first, and then on the object. */
export function registrationsOn({ registry, scopes }: AdvisedObject): Registration[] {
  const all = [...registry.registrations];
  for (const { registrations } of scopes) all.push(...registrations);
  return all;
}

/** Both counts only go up, so their sum differs after any change. */
export const versionOf = ({ registry, changes }: AdvisedObject): number =>
  registry.version + changes.count;

/** Outdates the object's chains, and drops them so that undone advice can be collected. */
export function outdate(object: AdvisedObject): void {
  object.changes.count++;
  for (const method of object.methods.values()) {
    method.chain = undefined;
    method.version = -1;
  }
}
