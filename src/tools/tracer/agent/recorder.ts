import { AsyncLocalStorage } from "node:async_hooks";
import { subscribe } from "node:diagnostics_channel";
import { mkdirSync } from "node:fs";
import { basename, dirname, extname, join, relative } from "node:path";
import process from "node:process";
import { threadId } from "node:worker_threads";
import type { Watcher, WovenFunction } from "../../../weaving/weave/internal.ts";
import type { FunctionName } from "../format.ts";
import type { Settings } from "../settings.ts";
import { isPlainPromise, promiseFollower } from "./promises.ts";
import { type CallValues, type ReadValues, valueReaders } from "./values.ts";
import type { Writer } from "./writer.ts";

/** A function that has its record in the trace. */
interface RecordedFunction {
  readonly number: number;
  readonly readValues: ReadValues | undefined;
}

interface Frame {
  readonly id: number;
  readonly values: CallValues | undefined;
  /** A call that has ended, or a generator that has yielded, is the parent of nothing new. */
  isActive: boolean;
  /** While its code runs: the call below it on the stack, and the context to go back to. */
  below: Frame | undefined;
  outerContext: Frame | undefined;
}

/** Writes the records of this thread's calls. They are put together by hand, which is far quicker. */
export class Recorder implements Watcher<Frame> {
  readonly #writer: Writer;
  readonly #settings: Settings;
  readonly #readerFor: ((fn: WovenFunction) => ReadValues) | undefined;
  readonly #process: string;
  readonly #idField: string;
  readonly #known = new Map<WovenFunction, RecordedFunction>();
  /** Finds the parent of a call that a timer, an event or a promise makes. */
  readonly #context = new AsyncLocalStorage<Frame | undefined>();
  readonly #promises = promiseFollower();
  #running: Frame | undefined;
  #lastId = 0;
  /** The snapshot of a promise's value may run a `toJSON`, whose calls are not the program's. */
  #isReading = false;

  constructor(writer: Writer, settings: Settings) {
    this.#writer = writer;
    this.#settings = settings;
    this.#process = claimName(settings.folder);
    this.#idField = `"process":"${this.#process}","id":`;
    this.#readerFor = settings.hasValues ? valueReaders(settings) : undefined;
    // A request is a root even where the call that started the server is still waiting.
    subscribe("http.server.request.start", () => this.#context.enterWith(undefined));
  }

  get hasBegun(): boolean {
    return this.#lastId > 0;
  }

  enter(fn: WovenFunction, _self: unknown, args: unknown[]): Frame | undefined {
    if (this.#writer.isFull || this.#isReading) return undefined;
    try {
      const parent = this.#parent();
      const known = this.#known.get(fn) ?? this.#recordFunction(fn);
      // A timer that outlives a call starts a new root, but may still get that call's secrets.
      const values = known.readValues?.(args, (parent ?? this.#context.getStore())?.values);
      const id = ++this.#lastId;
      const frame = { id, values, isActive: true, below: undefined, outerContext: undefined };
      const fields = `,"fn":${known.number}${values ? `,"args":${values.args}` : ""}`;
      this.#write("call", frame, this.#writer.now(), parentField(parent) + fields);
      this.#run(frame);
      return frame;
    } catch {
      // The program has all but used up its stack.
      return void this.#writer.lose();
    }
  }

  pause(frame: Frame, isYield: boolean, value: unknown): void {
    this.#leave(frame);
    if (isYield && frame.isActive) this.#end("yield", frame, value);
  }

  resume(frame: Frame): void {
    const parent = this.#parent();
    if (!frame.isActive && !this.#writer.isFull) {
      frame.isActive = true;
      this.#write("resume", frame, this.#writer.now(), parentField(parent));
    }
    this.#run(frame);
  }

  exit(frame: Frame, ok: boolean, value: unknown): void {
    this.#leave(frame);
    if (!frame.isActive) return;
    if (!ok || !isPlainPromise(value)) return this.#end(ok ? "return" : "throw", frame, value);
    this.#promises.follow(value, (ok, value) => {
      this.#isReading = true;
      this.#end(ok ? "return" : "throw", frame, value);
      this.#isReading = false;
    });
  }

  /** For a thread that is ending. */
  finish(): void {
    this.#promises.catchUp(true);
    if (!this.#settings.isCommand || !this.hasBegun) return;
    this.#writer.write({ type: "exit", process: this.#process, atMs: this.#writer.now() });
  }

  #parent(): Frame | undefined {
    if (this.#running) return this.#running;
    this.#promises.catchUp();
    const frame = this.#context.getStore();
    return frame?.isActive ? frame : undefined;
  }

  #run(frame: Frame): void {
    frame.below = this.#running;
    frame.outerContext = this.#context.getStore();
    this.#context.enterWith(this.#running = frame);
  }

  #leave(frame: Frame): void {
    this.#running = frame.below;
    this.#context.enterWith(frame.outerContext);
    frame.below = frame.outerContext = undefined;
  }

  #end(type: "return" | "yield" | "throw", frame: Frame, value: unknown): void {
    frame.isActive = false;
    try {
      const atMs = this.#writer.now();
      const values = this.#writer.isFull ? undefined : frame.values;
      const field = values && value !== undefined &&
        (type === "throw"
          ? `,"error":${values.error(value)}`
          : `,"result":${values.result(value)}`);
      this.#write(type, frame, atMs, field || "");
    } catch {
      this.#writer.lose();
    }
  }

  #write(type: string, { id }: Frame, atMs: number, fields: string): void {
    this.#writer.writeLine(
      `{"type":"${type}",${this.#idField}${id},"atMs":${atMs}${fields}}\n`,
      atMs,
    );
  }

  #recordFunction(fn: WovenFunction): RecordedFunction {
    const ofProcess = { process: this.#process };
    if (!this.#known.size) {
      const script = process.argv[1]
        ? relative(this.#settings.selection.root, process.argv[1])
        : "";
      this.#writer.write({ type: "process", ...ofProcess, script });
    }
    // Node's thread for hooks tells of a module only later, and the program may not live that long.
    this.#writer.writeOnce({ type: "module", file: fn.path });
    const known = { number: this.#known.size + 1, readValues: this.#readerFor?.(fn) };
    this.#writer.write({ type: "function", ...ofProcess, fn: known.number, ...nameOf(fn) });
    this.#known.set(fn, known);
    return known;
  }
}

/** `deno test` runs each file in a thread of its own, and calls them all thread 0. */
function claimName(folder: string, thread = threadId): string {
  const name = thread ? `${process.pid}.${thread}` : `${process.pid}`;
  try {
    mkdirSync(join(folder, name));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "EEXIST") return claimName(folder, thread + 1);
  }
  return name;
}

const parentField = (parent: Frame | undefined): string => parent ? `,"parent":${parent.id}` : "";

function nameOf({ path, line, owner, name, kind, isStatic }: WovenFunction): FunctionName {
  const method = kind === "get" || kind === "set" ? `${kind} ${name}` : name;
  return {
    file: path,
    line,
    name: owner ?? moduleName(path),
    method,
    static: isStatic || undefined,
  };
}

/** The file's name, or for an index file its folder's. */
function moduleName(file: string): string {
  const name = basename(file, extname(file));
  return name === "index" && dirname(file) !== "." ? basename(dirname(file)) : name;
}
