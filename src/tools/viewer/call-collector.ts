import { printable } from "../../support/snapshot/internal.ts";
import type {
  CallRecord,
  ExitRecord,
  FunctionName,
  FunctionRecord,
  OutcomeRecord,
  ProcessRecord,
  ResumeRecord,
} from "../tracer/mod.ts";
import type { Method, Status } from "./page-data.ts";
import { errorText, fieldsText, valueText, withUndefined } from "./value-text.ts";

export interface CallNode {
  readonly method: number;
  readonly process: number;
  readonly parent: CallNode | undefined;
  readonly children: CallNode[];
  /** The generator's first run, where this is a later one. */
  readonly resumes: CallNode | undefined;
  readonly start: number;
  end: number;
  status: Status;
  readonly args: number;
  outcome: number;
  stack: number;
  /** Its number in what is written from the trace. */
  place: number;
}

/** The functions and calls of one process, by their numbers in its records. */
interface Process {
  readonly label: string;
  readonly functions: Map<number, FunctionName>;
  readonly methods: Map<number, number>;
  readonly calls: Map<number, CallNode>;
  /** Assigned at the process's first call. */
  place?: number;
}

/** Past this many characters of values, each further one is cut short. */
const TEXT_BUDGET = 48_000_000;
const SHORT_TEXT = 80;

const statuses = { return: "returned", yield: "yielded", throw: "threw" } as const;

const microseconds = (milliseconds: number): number => Math.round(milliseconds * 1000);

/** Joins the records of each call. A method that takes a record returns what is wrong with it. */
export class CallCollector {
  readonly calls: CallNode[] = [];
  readonly methods: Method[] = [];
  /** The label of each process that made a call. */
  readonly processes: string[] = [];
  /** Each distinct text, with its index. */
  readonly texts: Map<string, number> = new Map([["", 0]]);
  readonly hasValues: boolean;
  /** How many calls were kept, and how many dropped. A generator counts once. */
  taken = 0;
  leftOut = 0;
  runsLeftOut = 0;
  cutValues = 0;
  /** Once the file has reached its size limit, calls end without their values. */
  isCapped = false;
  readonly #maxCalls: number;
  readonly #processes = new Map<string | undefined, Process>();
  readonly #methodPlaces = new Map<string, number>();
  readonly #colours = new Map<string, number>();
  readonly #cutOff = new Map<CallNode, number>();
  #characters = 0;
  #latest = 0;

  constructor(maxCalls: number, hasValues: boolean) {
    this.#maxCalls = maxCalls;
    this.hasValues = hasValues;
  }

  get #isFull(): boolean {
    return this.calls.length >= this.#maxCalls;
  }

  /** The system may give a later process the same number, which then starts afresh. */
  addProcess({ process, script }: Omit<ProcessRecord, "type">): Process {
    const [pid, worker] = process?.split(".") ?? [];
    const numbers = pid ? ` (${pid}${worker ? `, worker ${worker}` : ""})` : "";
    const label = printable(script.slice(-200) + numbers.slice(0, 50)).trim();
    const added = { label, functions: new Map(), methods: new Map(), calls: new Map() };
    this.#processes.set(process, added);
    return added;
  }

  addFunction(record: FunctionRecord): void {
    this.#processOf(record).functions.set(record.fn, record);
  }

  start(record: CallRecord): string | undefined {
    const process = this.#processOf(record);
    if (process.calls.has(record.id)) return `repeats call ${record.id}`;
    if (this.#isFull) return void this.leftOut++;
    const method = "fn" in record && record.process !== undefined
      ? this.#methodNumbered(record.fn, process)
      : this.#placeMethod(record as FunctionName);
    this.taken++;
    const args = fieldsText(withUndefined(record.args ?? {}, record.undefined));
    this.#open(record, process, method, this.#placeText(args));
  }

  resume(record: ResumeRecord): string | undefined {
    const process = this.#processOf(record);
    const last = process.calls.get(record.id);
    if (this.#isFull) {
      this.runsLeftOut++;
      return void process.calls.delete(record.id);
    }
    if (last?.status !== "yielded") return `resumes call ${record.id}, which has not yielded`;
    this.#open(record, process, last.method, last.args, last.resumes ?? last);
  }

  end(record: OutcomeRecord): string | undefined {
    const call = this.#processOf(record).calls.get(record.id);
    if (call?.status !== "open") {
      return !call && this.#isFull ? undefined : `ends call ${record.id}, which is not open`;
    }
    call.end = Math.max(call.start, microseconds(record.atMs));
    this.#latest = Math.max(this.#latest, call.end);
    call.status = statuses[record.type];
    const isThrow = record.type === "throw";
    const value = withUndefined(isThrow ? record.error : record.result, record.undefined);
    if (value === undefined && (this.isCapped || !this.hasValues)) return;
    const { text, stack } = isThrow ? errorText(value) : { text: valueText(value), stack: "" };
    call.outcome = this.#placeText(text);
    call.stack = this.#placeText(stack);
  }

  /** A call that never ended lasts as long as its process, or else as the trace. */
  exit(record: ExitRecord): void {
    const end = microseconds(record.atMs);
    for (const call of this.#processOf(record).calls.values()) {
      if (call.status === "open") this.#cutOff.set(call, Math.max(call.start, end));
    }
  }

  close(atMs = 0): void {
    const end = Math.max(this.#latest, microseconds(atMs));
    for (const call of this.calls) {
      if (call.status === "open") call.end = this.#cutOff.get(call) ?? end;
    }
  }

  #processOf({ process }: { process?: string }): Process {
    return this.#processes.get(process) ?? this.addProcess({ process, script: "" });
  }

  #open(
    record: CallRecord | ResumeRecord,
    process: Process,
    method: number,
    args: number,
    resumes?: CallNode,
  ): void {
    const start = microseconds(record.atMs);
    const parent = process.calls.get(record.parent!);
    const call: CallNode = {
      method,
      process: process.place ??= this.processes.push(process.label) - 1,
      parent,
      children: [],
      resumes,
      start,
      end: start,
      status: "open",
      args,
      outcome: 0,
      stack: 0,
      place: -1,
    };
    parent?.children.push(call);
    this.calls.push(call);
    process.calls.set(record.id, call);
    this.#latest = Math.max(this.#latest, start);
  }

  /** Where the line that names a function is damaged, its calls still show. */
  #methodNumbered(fn: number, { functions, methods }: Process): number {
    if (!methods.has(fn)) {
      const names = functions.get(fn) ?? { file: "", name: "unknown", method: `function ${fn}` };
      methods.set(fn, this.#placeMethod(names));
    }
    return methods.get(fn)!;
  }

  #placeMethod({ file, line, name, method, static: isStatic }: FunctionName): number {
    const owner = `${file}\n${name}`;
    const place = placeIn(this.#methodPlaces, `${owner}\n${method}\n${isStatic}\n${line}`);
    this.methods[place] ??= {
      label: printable(`${name}.${method}`.slice(0, 300)),
      file: printable(file.slice(0, 1000)) + (typeof line === "number" ? `:${line}` : ""),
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
      text = [...text.slice(0, SHORT_TEXT), `…[${text.length - SHORT_TEXT} more characters]`].join(
        "",
      );
    }
    return placeIn(this.texts, text);
  }
}

function placeIn(places: Map<string, number>, key: string): number {
  if (!places.has(key)) places.set(key, places.size);
  return places.get(key)!;
}
