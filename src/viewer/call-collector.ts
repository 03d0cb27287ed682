import { printable } from "../snapshot/internal.ts";
import type { CallRecord, TraceRecord } from "../tracer/mod.ts";
import type { MethodRow, Status } from "./page-data.ts";
import { errorText, fieldsText, valueText } from "./value-text.ts";

export interface CallNode {
  readonly method: number;
  readonly parent: CallNode | undefined;
  readonly children: CallNode[];
  readonly start: number;
  end: number;
  status: Status;
  readonly args: number;
  outcome: number;
  stack: number;
}

export type MethodName = Pick<MethodRow, "label" | "file" | "isStatic" | "colour">;

/** Past this many characters of values, each further one is cut short. */
const TEXT_BUDGET = 48_000_000;
const SHORT_TEXT = 80;

const microseconds = (milliseconds: number): number => Math.round(milliseconds * 1000);

/** Joins the records of each call. `start` and `end` return what is wrong with theirs, if anything. */
export class CallCollector {
  readonly calls: CallNode[] = [];
  readonly methods: MethodName[] = [];
  /** Each distinct text, with its place. */
  readonly texts: Map<string, number> = new Map([["", 0]]);
  leftOut = 0;
  cutValues = 0;
  readonly #maxCalls: number;
  readonly #byId = new Map<number, CallNode>();
  readonly #methodPlaces = new Map<string, number>();
  readonly #colours = new Map<string, number>();
  #characters = 0;
  #latest = 0;

  constructor(maxCalls: number) {
    this.#maxCalls = maxCalls;
  }

  start(record: CallRecord): string | undefined {
    if (this.#byId.has(record.id)) return `repeats call ${record.id}`;
    if (this.calls.length >= this.#maxCalls) return void this.leftOut++;
    const start = microseconds(record.atMs);
    const parent = this.#byId.get(record.parent!);
    const method = this.#placeMethod(record);
    const args = this.#placeText(fieldsText(record.args));
    const call: CallNode = {
      method,
      parent,
      children: [],
      start,
      end: start,
      status: "open",
      args,
      outcome: 0,
      stack: 0,
    };
    parent?.children.push(call);
    this.calls.push(call);
    this.#byId.set(record.id, call);
    this.#latest = Math.max(this.#latest, start);
  }

  end(record: Extract<TraceRecord, { type: "return" | "throw" }>): string | undefined {
    const call = this.#byId.get(record.id);
    if (call?.status !== "open") {
      return !call && this.leftOut ? undefined : `ends call ${record.id}, which is not open`;
    }
    call.end = Math.max(call.start, microseconds(record.atMs));
    this.#latest = Math.max(this.#latest, call.end);
    const { line, stack } = record.type === "throw"
      ? errorText(record.error)
      : { line: valueText(record.result), stack: "" };
    call.status = record.type === "throw" ? "threw" : "returned";
    call.outcome = this.#placeText(line);
    call.stack = this.#placeText(stack);
  }

  /** A call that never ended lasts as long as the trace. */
  close(atMs = 0): void {
    const end = Math.max(this.#latest, microseconds(atMs));
    for (const call of this.calls) if (call.status === "open") call.end = end;
  }

  #placeMethod({ file, name, method, static: isStatic }: CallRecord): number {
    const owner = `${file}\n${name}`;
    const place = placeIn(this.#methodPlaces, `${owner}\n${method}\n${isStatic}`);
    this.methods[place] ??= {
      label: printable(`${name}.${method}`.slice(0, 300)),
      file: printable(file.slice(0, 1000)),
      isStatic: isStatic === true,
      colour: placeIn(this.#colours, owner),
    };
    return place;
  }

  #placeText(text: string): number {
    const known = this.texts.get(text);
    if (known !== undefined) return known;
    if ((this.#characters += text.length) > TEXT_BUDGET && text.length > SHORT_TEXT) {
      this.cutValues++;
      // A slice would keep the whole of the long text in memory.
      text = [...text.slice(0, SHORT_TEXT), "…"].join("");
    }
    return placeIn(this.texts, text);
  }
}

function placeIn(places: Map<string, number>, key: string): number {
  if (!places.has(key)) places.set(key, places.size);
  return places.get(key)!;
}
