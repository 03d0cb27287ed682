import type { Calls, MethodRow, PageData } from "../page-data.ts";

type Topic = "select" | "root" | "scope" | "filter" | "matches" | "rows" | "zoom" | "tab";

/** The same number for all runs of one generator, which count as one call. */
export function firstRun({ resumes }: Calls, call: number): number {
  return resumes[call]! < 0 ? call : resumes[call]!;
}

/** What the parts of the page share. A call is known by its index in `calls`. */
export class State {
  readonly calls: Calls;
  readonly methods: MethodRow[];
  readonly processes: string[];
  readonly texts: string[];
  readonly hasValues: boolean;
  readonly count: number;
  selected = -1;
  tab = "calls";
  query: RegExp | undefined;
  onlyErrors = false;
  onlyMethod = -1;
  /** While a process or a root is chosen: 1 for each of its calls. The page shows no others. */
  scope: Uint8Array | undefined;
  /** While a filter is on: 2 for a match, 1 for a call that leads to one, 0 for the rest. */
  marks: Uint8Array | undefined;
  /** While a filter is on: the matches that are counted and stepped through, in order. */
  stops: number[] = [];
  readonly #events = new EventTarget();

  constructor({ calls, methods, processes, texts, hasValues }: PageData) {
    this.calls = calls;
    this.methods = methods;
    this.processes = processes;
    this.texts = texts;
    this.hasValues = hasValues;
    this.count = calls.start.length;
  }

  on(topic: Topic, listener: () => void): void {
    this.#events.addEventListener(topic, listener);
  }

  emit(topic: Topic): void {
    this.#events.dispatchEvent(new Event(topic));
  }

  methodOf(call: number): MethodRow {
    return this.methods[this.calls.method[call]!]!;
  }

  textOf(call: number, field: "args" | "outcome" | "stack"): string {
    return this.texts[this.calls[field][call]!]!;
  }

  isInScope(call: number): boolean {
    return !this.scope || this.scope[call] === 1;
  }

  isMatch(call: number): boolean {
    return !this.marks || this.marks[call] === 2;
  }

  /** Keeps a call and its callers in the tree, whatever the filters say. */
  keepInTree(call: number): void {
    for (; this.marks && call >= 0 && !this.marks[call]; call = this.calls.parent[call]!) {
      this.marks[call] = 1;
    }
  }

  select(call: number): void {
    if (this.marks && !this.marks[call]) {
      this.keepInTree(call);
      this.emit("rows");
    }
    this.selected = call;
    this.showTab("calls");
    this.emit("select");
  }

  showTab(tab: string): void {
    if (tab === this.tab) return;
    this.tab = tab;
    this.emit("tab");
  }

  /** Selects the next or previous call that is wanted, going round at the ends. */
  step(direction: 1 | -1, isWanted: (call: number) => boolean): void {
    for (let distance = 1; distance <= this.count; distance++) {
      const call = (this.selected + direction * distance + 2 * this.count) % this.count;
      if (isWanted(call)) return this.select(call);
    }
  }
}
