/** Whether `value` is an object, and no array. JSON narrows to its own kind of record. */
export function isRecord<Value>(value: Value): value is RecordIn<Value> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

type RecordIn<Value> = unknown extends Value ? Value & Record<string, unknown>
  : Exclude<Extract<Value, object>, readonly unknown[]>;
