import { byId } from "./dom.ts";
import { drawTimeline, type TimelineView } from "./draw-timeline.ts";
import type { State } from "./state.ts";
import { instantText } from "./units.ts";

/** Moves and zooms the timeline, and follows the selection. */
export class Timeline implements TimelineView {
  readonly canvas: HTMLCanvasElement = byId("canvas");
  rows: number[][] = [];
  readonly rowHeight = 20;
  readonly axisHeight = 24;
  readonly length: number;
  from = 0;
  span: number;
  scrolled = 0;
  readonly #state: State;
  /** For each row of the whole trace, its index in `rows`. */
  #places: number[] = [];
  #isDue = false;

  constructor(state: State) {
    const { start, duration } = state.calls;
    this.#state = state;
    this.#fillRows();
    this.span = this.length = 1.01 *
      start.reduce((end, time, call) => Math.max(end, time + duration[call]!), 20);
    const height = this.axisHeight + this.rows.length * this.rowHeight + 12;
    byId("timeline").style.height = `${Math.min(height, Math.round(innerHeight * 0.34))}px`;
    new ResizeObserver(() => this.show(this.from, this.span)).observe(this.canvas);
    state.on("scope", () => {
      this.#fillRows();
      this.#fitCalls(this.rows.flat());
    });
    state.on("matches", () => this.redraw());
    state.on("select", () => this.#reveal(state.selected));
    state.on("zoom", () => {
      const span = Math.max(20, duration[state.selected] ?? this.length);
      this.show((start[state.selected] ?? 0) - span * 0.05, span * 1.1);
    });
  }

  show(from: number, span: number, scrolled: number = this.scrolled): void {
    const room = this.canvas.clientHeight - this.axisHeight - 8;
    this.span = Math.max(20, Math.min(this.length, span));
    this.from = Math.max(0, Math.min(this.length - this.span, from));
    this.scrolled = Math.max(0, Math.min(this.rows.length * this.rowHeight - room, scrolled));
    const ends = [this.from, this.from + this.span].map((time) =>
      instantText(time, this.span / 100)
    );
    byId("range").textContent = ends.join(" – ");
    this.redraw();
  }

  /** Shows the calls that pass the filters, or all if none does. */
  fit(): void {
    const calls = this.rows.flat();
    const matches = calls.filter((call) => this.#state.isMatch(call));
    this.#fitCalls(matches.length ? matches : calls);
  }

  /** `anchor` stays where it is: 0 is the left edge, 1 the right. By default it is the selected call. */
  zoom(factor: number, anchor?: number): void {
    const selected = (this.#state.calls.start[this.#state.selected]! - this.from) / this.span;
    anchor ??= selected >= 0 && selected <= 1 ? selected : 0.5;
    const span = Math.max(20, Math.min(this.length, this.span * factor));
    this.show(this.from + (this.span - span) * anchor, span);
  }

  /** The call at or within a few pixels of a point, or -1. */
  callAt(x: number, y: number): number {
    const { start, duration } = this.#state.calls;
    const perPixel = this.span / this.canvas.clientWidth;
    const time = this.from + x * perPixel;
    const calls = y > this.axisHeight &&
      this.rows[Math.floor((y - this.axisHeight + this.scrolled) / this.rowHeight)];
    let nearest = -1;
    let least = 3 * perPixel;
    for (const call of calls || []) {
      const distance = Math.max(start[call]! - time, time - start[call]! - duration[call]!);
      if (distance < least) [nearest, least] = [call, distance];
    }
    return nearest;
  }

  redraw(): void {
    if (this.#isDue) return;
    this.#isDue = true;
    requestAnimationFrame(() => {
      this.#isDue = false;
      drawTimeline(this.#state, this);
    });
  }

  /** `calls` are in the order of their rows. */
  #fitCalls(calls: number[]): void {
    const { start, duration, row } = this.#state.calls;
    const from = calls.reduce((least, call) => Math.min(least, start[call]!), this.length);
    const to = calls.reduce((most, call) => Math.max(most, start[call]! + duration[call]!), from);
    const top = (this.#places[row[calls[0]!]!] ?? 0) * this.rowHeight;
    this.show(from - (to - from) * 0.005, (to - from) * 1.01, top - this.rowHeight);
  }

  /** Rows that have no call in scope are closed up. */
  #fillRows(): void {
    const all: number[][] = [];
    this.#state.calls.row.forEach((row, call) => {
      if (this.#state.isInScope(call)) (all[row] ??= []).push(call);
    });
    this.rows = [];
    all.forEach((calls, row) => this.#places[row] = this.rows.push(calls) - 1);
  }

  #reveal(call: number): void {
    if (call < 0) return this.redraw();
    const { row, start, duration } = this.#state.calls;
    const isInSight = start[call]! < this.from + this.span &&
      start[call]! + duration[call]! >= this.from;
    const top = this.#places[row[call]!]! * this.rowHeight;
    const lowest = top + this.rowHeight + this.axisHeight + 8 - this.canvas.clientHeight;
    this.show(
      isInSight ? this.from : start[call]! - this.span / 4,
      this.span,
      Math.min(top, Math.max(this.scrolled, lowest)),
    );
  }
}
