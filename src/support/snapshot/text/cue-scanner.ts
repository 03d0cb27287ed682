// Tells in one pass over a text which detectors could find something in it. For most texts none can.
// One RegExp of all the cues would be several times slower, and would not say which of them matched.

/**
 * What a text must contain, in any case, for a detector to find something. A cue has only
 * alternatives of ASCII characters and classes, each perhaps with a fixed count: `/\d{4}-|key /`.
 */
export type Cue = RegExp;

/** A place in one alternative of a cue. */
interface Position {
  readonly id: number;
  readonly cue: Cue;
  /** The character or class that has to come now, as the source of a RegExp. */
  readonly expects: string;
  /** Missing where that completes the cue. */
  readonly next: Position | undefined;
}

/** What the text so far ends in: the cues that it has completed, and those that it has begun. */
interface State {
  readonly completed: readonly Cue[];
  readonly begun: readonly Position[];
}

/** Characters that no cue tells apart. */
interface Column {
  readonly fits: ReadonlySet<string>;
  readonly starts: readonly Position[];
}

const none: readonly Cue[] = [];
/** Stands for every character beyond ASCII. */
const otherCode = 128;
const step = /(\\.|\[(?:\\.|[^\]])+\]|[^|])(?:\{(\d+)\})?|\|/g;

/** A finite automaton, whose states are made as texts reach them. The cues bound their number. */
export class CueScanner {
  readonly #columns: Column[] = [];
  readonly #columnOfCode = new Uint8Array(otherCode + 1);
  readonly #states: State[] = [];
  readonly #rowsByName = new Map<string, number>();
  /**
   * A row for each state. A cell has the offset of the next state's row, negated if that state
   * completes a cue, or 0 while it is unknown. The first row is unused for that reason.
   */
  #table = new Int32Array(0);
  readonly #firstRow: number;

  constructor(cues: readonly Cue[]) {
    const positions: Position[] = [];
    const starts = cues.flatMap((cue) => parse(cue, positions));
    const classes = [...new Set(positions.map(({ expects }) => expects))]
      .map((source) => ({ source, pattern: new RegExp(source, "i") }));
    const names: string[] = [];
    for (let code = 0; code <= otherCode; code++) {
      const character = String.fromCharCode(code);
      const fits = classes.filter(({ pattern }) => pattern.test(character))
        .map(({ source }) => source);
      if (!names.includes(fits.join())) {
        names.push(fits.join());
        const set = new Set(fits);
        this.#columns.push({ fits: set, starts: starts.filter((each) => set.has(each.expects)) });
      }
      this.#columnOfCode[code] = names.indexOf(fits.join());
    }
    this.#states.push({ completed: none, begun: [] });
    this.#firstRow = this.#rowAfter([]);
  }

  /** The cues that `text` contains. */
  scan(text: string): readonly Cue[] {
    const columnOfCode = this.#columnOfCode;
    let table = this.#table;
    let row = this.#firstRow;
    let found = none;
    for (let at = 0; at < text.length; at++) {
      const code = text.charCodeAt(at);
      const cell = row + columnOfCode[code < otherCode ? code : otherCode]!;
      row = table[cell]!;
      if (row > 0) continue;
      if (row === 0) {
        row = this.#fill(cell);
        table = this.#table;
      }
      if (row < 0) found = this.#withCuesOf(row = -row, found);
    }
    return found;
  }

  #withCuesOf(row: number, found: readonly Cue[]): readonly Cue[] {
    const { completed } = this.#states[row / this.#columns.length]!;
    if (found === none) return completed;
    for (const cue of completed) if (!found.includes(cue)) found = [...found, cue];
    return found;
  }

  #fill(cell: number): number {
    const width = this.#columns.length;
    const { begun } = this.#states[Math.floor(cell / width)]!;
    const { fits, starts } = this.#columns[cell % width]!;
    const row = this.#rowAfter(begun.filter(({ expects }) => fits.has(expects)).concat(starts));
    return this.#table[cell] = row;
  }

  /** The cell that leads to the state in which the last character has met these positions. */
  #rowAfter(met: readonly Position[]): number {
    let name = "";
    for (const { id } of met) name += String.fromCharCode(id);
    let row = this.#rowsByName.get(name);
    if (row !== undefined) return row;

    const completed = [...new Set(met.filter(({ next }) => !next).map(({ cue }) => cue))];
    row = this.#states.length * this.#columns.length;
    this.#states.push({ completed, begun: met.flatMap(({ next }) => next ?? []) });
    if (row >= this.#table.length) {
      const table = new Int32Array(2 * row);
      table.set(this.#table);
      this.#table = table;
    }
    this.#rowsByName.set(name, row = completed.length ? -row : row);
    return row;
  }
}

/** Adds the positions of `cue` to `all`, and returns the first of each alternative. */
function parse(cue: Cue, all: Position[]): Position[] {
  const alternatives: string[][] = [[]];
  for (const [, expects, count = 1] of cue.source.matchAll(step)) {
    if (expects === undefined) alternatives.push([]);
    else alternatives.at(-1)!.push(...Array<string>(Number(count)).fill(expects));
  }
  return alternatives.map((steps) =>
    steps.reduceRight<Position | undefined>((next, expects) => {
      all.push({ id: all.length, cue, expects, next });
      return all.at(-1);
    }, undefined)!
  );
}
