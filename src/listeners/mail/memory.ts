// How much memory a mail or an event keeps alive.
import { types } from "node:util";
import { isRecord } from "../../support/values.ts";
import { ownValue } from "../../core/values.ts";

const bytesPerValue = 32;
const bytesPerObject = 64;
const bytesPerBuffer = 256;

/**
 * An estimate on the high side, which stops once it is over `limit`. It leaves out what is in
 * `counted`, and adds to that. It runs no getter and looks into no proxy.
 *
 * Of an instance of a class it counts the data, but not the further instances that it refers to.
 * Those are pools, sockets and services, which live whether or not the value is kept.
 */
export function sizeOf(
  root: unknown,
  limit: number = Infinity,
  counted: WeakSet<object> = new WeakSet<object>(),
): number {
  const pending: { object: object; isInInstance: boolean }[] = [];
  let bytes = 0;

  function add(value: unknown, isInInstance: boolean): void {
    bytes += bytesPerValue;
    if (typeof value === "string") bytes += 2 * value.length;
    if (typeof value !== "object" || !value || types.isProxy(value) || counted.has(value)) return;
    if (isInInstance && !isData(value)) return;
    counted.add(value);
    bytes += bytesPerObject;
    if (ArrayBuffer.isView(value)) add(value.buffer, false);
    else if (types.isAnyArrayBuffer(value)) bytes += bytesPerBuffer + value.byteLength;
    else pending.push({ object: value, isInInstance: isInInstance || !isData(value) });
  }

  add(root, false);
  for (let next; bytes <= limit && (next = pending.pop());) {
    for (const member of membersOf(next.object)) {
      add(member, next.isInInstance);
      if (bytes > limit) break;
    }
  }
  return bytes;
}

/** Whether `event` tells of a call, as those of `onCall` do. */
export function isCallEvent(event: unknown): event is object {
  return isRecord(event) && "target" in event && "fn" in event;
}

function isData(object: object): boolean {
  return [Object.prototype, null].includes(Object.getPrototypeOf(object)) ||
    Array.isArray(object) || ArrayBuffer.isView(object) || types.isAnyArrayBuffer(object) ||
    types.isMap(object) || types.isSet(object) || types.isNativeError(object);
}

function* membersOf(object: object): Iterable<unknown> {
  if (types.isMap(object)) {
    for (const entry of Map.prototype.entries.call(object)) yield* entry;
  } else if (types.isSet(object)) {
    yield* Set.prototype.values.call(object);
  } else if (Array.isArray(object)) {
    for (let index = 0; index < object.length; index++) yield ownValue(object, index);
  } else {
    // The called object stays in memory whether or not its event is kept.
    const skipped = isCallEvent(object) ? "target" : undefined;
    for (const key of Reflect.ownKeys(object)) if (key !== skipped) yield ownValue(object, key);
  }
}
