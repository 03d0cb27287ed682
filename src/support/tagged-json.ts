// Values as JSON data. What JSON lacks is written as { "$": kind, "value": ... }. Durable events are
// stored in this form, so it must never change.

const maxDepth = 100;

type Fields = Record<string, unknown>;

/** How one kind of object is written under its tag, and read back. */
export interface Kind {
  encode(object: never, encoder: Encoder): unknown;
  decode(json: never, format: Format): unknown;
}

/** Which values are accepted, and the words in which the others are refused. */
export interface Format {
  /** "Array", "Object", "Date", "URL", "Set", "Map" or one of `kinds`. Throws for any other value. */
  kindOf(value: object | symbol, encoder: Encoder): string;
  readonly kinds: Readonly<Record<string, Kind>>;
  /** The size of a string, in the unit of the encoder's `maxSize`. */
  sizeOf(text: string): number;
  refuse(problem: "size" | "cycle" | "depth", encoder: Encoder): never;
}

const tagged = (kind: string, value: unknown = null): unknown => ({ $: kind, value });

/** Encodes one value. After a failure, `path` says where that was. */
export class Encoder {
  readonly maxSize: number;
  readonly #format: Format;
  /** Numbers are indices, and arrays hold text to show as it is. */
  readonly #steps: (string | number | [string])[] = [];
  readonly #parents: unknown[] = [];
  #size = 0;

  constructor(format: Format, maxSize: number) {
    this.#format = format;
    this.maxSize = maxSize;
  }

  /** Such as `.lines[0].price`. */
  get path(): string {
    const steps = this.#steps.map((step) => {
      if (typeof step !== "string") return typeof step === "number" ? `[${step}]` : step[0];
      return /^[a-z_$][\w$]{0,59}$/i.test(step)
        ? `.${step}`
        : `[${JSON.stringify(step.slice(0, 60))}]`;
    });
    if (steps.length > 20) steps.splice(10, steps.length - 20, "…");
    return steps.join("");
  }

  /** Counts no more than the real size, which the caller checks. This stops a huge value early. */
  count(size: number): void {
    this.#size += size;
    if (this.#size > this.maxSize) this.#format.refuse("size", this);
  }

  /** JSON data from which {@link decode} rebuilds an equal value. */
  encode(value: unknown): unknown {
    this.count(typeof value === "string" ? this.#format.sizeOf(value) + 2 : 1);
    if (value === null || typeof value === "string" || typeof value === "boolean") return value;
    if (value === undefined) return tagged("undefined");
    if (typeof value === "bigint") return tagged("BigInt", this.encode(String(value)));
    if (typeof value === "number") {
      if (Object.is(value, -0)) return tagged("Number", "-0");
      return Number.isFinite(value) ? value : tagged("Number", String(value));
    }
    if (this.#parents.includes(value)) this.#format.refuse("cycle", this);
    if (this.#parents.length === maxDepth) this.#format.refuse("depth", this);
    this.#parents.push(value);
    const json = this.#encodeObject(value as object);
    this.#parents.pop();
    return json;
  }

  fields(object: object, keys: Iterable<string> = Object.keys(object)): Fields {
    // With no prototype, "__proto__" is a key like any other.
    const json: Fields = Object.setPrototypeOf({}, null);
    for (const key of keys) {
      this.#size += key.length + 3;
      this.#steps.push(key);
      json[key] = this.encode((object as Fields)[key]);
      this.#steps.pop();
    }
    return json;
  }

  #encodeObject(object: object): unknown {
    const kind = this.#format.kindOf(object, this);
    switch (kind) {
      case "Array":
        return this.#items(object as unknown[]);
      case "Object": {
        const json = this.fields(object);
        return Object.hasOwn(json, "$") ? tagged(kind, json) : json;
      }
      case "Date":
        // A program may have replaced `toJSON` by one that loses precision.
        return tagged(kind, Number.isNaN(+object) ? null : (object as Date).toISOString());
      case "URL":
        return tagged(kind, this.encode((object as URL).href));
      case "Set":
        return tagged(kind, this.#items(object as Set<unknown>));
      case "Map":
        // A key may be a secret, so the path gives its number.
        return tagged(
          kind,
          Array.from(object as Map<unknown, unknown>, ([key, value], index) => [
            this.#child([`.keys()[${index}]`], key),
            this.#child([`.values()[${index}]`], value),
          ]),
        );
    }
    return tagged(kind, this.#format.kinds[kind]!.encode(object as never, this));
  }

  #items(list: Iterable<unknown>): unknown[] {
    const json: unknown[] = [];
    for (const item of list) json.push(this.#child(json.length, item));
    return json;
  }

  #child(step: number | [string], value: unknown): unknown {
    this.#steps.push(step);
    const json = this.encode(value);
    this.#steps.pop();
    return json;
  }
}

export const decodeFields = (json: Fields, format: Format): Fields =>
  Object.fromEntries(Object.entries(json).map(([key, value]) => [key, decode(value, format)]));

/** Rebuilds what an {@link Encoder} was given. */
export function decode(json: unknown, format: Format): unknown {
  if (typeof json !== "object" || json === null) return json;
  if (Array.isArray(json)) return json.map((item) => decode(item, format));
  if (!Object.hasOwn(json, "$")) return decodeFields(json as Fields, format);
  const { $: kind, value } = json as { $: string; value: never };
  switch (kind) {
    case "undefined":
      return undefined;
    case "Number":
      return Number(value);
    case "BigInt":
      return BigInt(value);
    case "Object":
      return decodeFields(value, format);
    case "Date":
      return new Date(value ?? NaN);
    case "URL":
      return new URL(value);
    case "Set":
      return new Set(decode(value, format) as unknown[]);
    case "Map":
      return new Map(decode(value, format) as [unknown, unknown][]);
  }
  if (!Object.hasOwn(format.kinds, kind)) {
    throw new TypeError("it holds a value of an unknown kind");
  }
  return format.kinds[kind]!.decode(value, format);
}
