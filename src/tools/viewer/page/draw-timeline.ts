import type { State } from "./state.ts";
import { fittedLabel, instantText } from "./units.ts";

type Pen = CanvasRenderingContext2D;
type Colours = Record<string, string>;

/** The part of the trace that is in sight. Times are in microseconds, the rest in pixels. */
export interface TimelineView {
  readonly canvas: HTMLCanvasElement;
  /** The calls of each row. */
  readonly rows: number[][];
  readonly rowHeight: number;
  readonly axisHeight: number;
  readonly from: number;
  readonly span: number;
  readonly scrolled: number;
}

export function drawTimeline(state: State, timeline: TimelineView): void {
  const { canvas, rows, rowHeight, axisHeight, scrolled } = timeline;
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d")!;
  const style = getComputedStyle(canvas);
  const names = "c0 c1 c2 c3 c4 c5 c6 c7 text dim line raised threw-bar open-bar mono".split(" ");
  const colours = Object.fromEntries(
    names.map((name) => [name, style.getPropertyValue(`--${name}`)]),
  );
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = `11px ${colours.mono}`;
  pen.textBaseline = "middle";

  drawAxis(pen, timeline, colours);
  pen.beginPath();
  pen.rect(0, axisHeight, width, height);
  pen.clip();
  for (
    let row = Math.floor(scrolled / rowHeight), top;
    (top = axisHeight + 2 + row * rowHeight - scrolled) < height;
    row++
  ) {
    drawBars(pen, state, timeline, colours, rows[row] ?? [], top);
  }
  const room = height - axisHeight;
  const share = room / (rows.length * rowHeight + 8);
  pen.fillStyle = colours.dim!;
  if (share < 1) {
    pen.fillRect(
      width - 5,
      axisHeight + Math.min(room - 12, scrolled * share),
      3,
      Math.max(12, room * share),
    );
  }
}

export function drawAxis(
  pen: Pen,
  { canvas, from, span, axisHeight }: TimelineView,
  colours: Colours,
): void {
  const { clientWidth: width, clientHeight: height } = canvas;
  const least = Math.max(1, span * 110 / width);
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
  pen.fillStyle = colours.raised!;
  pen.fillRect(0, 0, width, axisHeight);
  for (let time = Math.floor(from / step) * step; time < from + span; time += step) {
    const x = Math.round((time - from) / span * width);
    pen.fillStyle = colours.line!;
    pen.fillRect(x, 0, 1, height);
    pen.fillStyle = colours.dim!;
    pen.fillText(instantText(time, step), x + 5, axisHeight / 2 + 1);
  }
}

/** Bars thinner than a pixel share it. Matches, and then errors, go on top, so that none is hidden. */
export function drawBars(
  pen: Pen,
  state: State,
  timeline: TimelineView,
  colours: Colours,
  calls: number[],
  top: number,
): void {
  const { start, duration, status } = state.calls;
  const { from, span, rowHeight, canvas: { clientWidth: width } } = timeline;
  const letterWidth = pen.measureText("m").width;
  const edge = (time: number): number =>
    Math.max(-2, Math.min(width + 2, Math.floor((time - from) / span * width)));
  const layers: number[][] = [[], [], []];
  const reached = [-1, -1, -1];
  for (const call of calls) {
    const right = edge(start[call]! + duration[call]!);
    const layer = !state.isMatch(call) ? 0 : status[call] === "t" ? 2 : 1;
    if (right <= reached[layer]! || start[call]! > from + span) continue;
    reached[layer] = right;
    layers[layer]!.push(call);
  }
  layers.forEach((layer, index) => {
    pen.globalAlpha = index ? 1 : 0.25;
    for (const call of layer) {
      const { label, colour } = state.methodOf(call);
      const left = edge(start[call]!);
      const length = edge(start[call]! + duration[call]!) - left;
      const kind = status[call] === "t"
        ? "threw-bar"
        : status[call] === "o"
        ? "open-bar"
        : `c${colour % 8}`;
      pen.fillStyle = colours[kind]!;
      pen.fillRect(left, top, length > 3 ? length - 1 : Math.max(2, length), rowHeight - 2);
      const letters = Math.floor((length - 9) / letterWidth);
      if (letters < 3) continue;
      const name = fittedLabel(label, letters);
      pen.fillStyle = status[call] === "t" ? "#fff" : colours.text!;
      pen.fillText(
        name.length <= letters ? name : `${name.slice(0, letters - 1)}…`,
        Math.max(0, left) + 4,
        top + rowHeight / 2 - 0.5,
      );
    }
  });
  pen.globalAlpha = 1;
  if (!calls.includes(state.selected)) return;
  const left = edge(start[state.selected]!);
  const length = edge(start[state.selected]! + duration[state.selected]!) - left;
  pen.strokeStyle = colours.text!;
  pen.lineWidth = 2;
  pen.strokeRect(left, top, Math.max(2, length - 1), rowHeight - 2);
}
