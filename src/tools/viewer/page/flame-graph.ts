import { button, byId, element } from "./dom.ts";
import { firstRun, type State } from "./state.ts";
import { countText, fittedLabel, timeText } from "./units.ts";

/** All the calls that were reached by one path of functions. */
export interface Frame {
  /** -1 for the root frame. */
  readonly method: number;
  readonly parent: Frame | undefined;
  readonly children: Map<number, Frame>;
  readonly calls: number[];
  self: number;
  /** Its own time and that of all below it. Callees that overlap each count in full. */
  width: number;
}

export function mergeCalls(state: State): Frame {
  const { method, parent, self } = state.calls;
  const frames: Frame[] = [];
  function addFrame(method: number, parent?: Frame): Frame {
    const frame = { method, parent, children: new Map(), calls: [], self: 0, width: 0 };
    parent?.children.set(method, frame);
    frames.push(frame);
    return frame;
  }
  const all = addFrame(-1);
  const frameOf = new Array<Frame>(state.count);
  for (let call = 0; call < state.count; call++) {
    if (!state.isInScope(call)) continue;
    const above = frameOf[parent[call]!] ?? all;
    const frame = frameOf[call] = above.children.get(method[call]!) ??
      addFrame(method[call]!, above);
    frame.calls.push(call);
    frame.self += self[call]!;
  }
  for (const frame of frames.reverse()) {
    frame.width += frame.self;
    if (frame.parent) frame.parent.width += frame.width;
  }
  return all;
}

/** Where each frame goes, in shares of the width: the way down to `top`, then what is below it. */
export function layOutFrames(
  top: Frame,
): { frame: Frame; row: number; left: number; width: number }[] {
  const [MAX_FRAMES, MAX_CALLERS, MIN_WIDTH] = [4000, 8, 0.002];
  const callers: Frame[] = [];
  for (let above = top.parent; above; above = above.parent) {
    if (callers.length < MAX_CALLERS || !above.parent) callers.unshift(above);
  }
  const placed = [...callers, top].map((frame, row) => ({ frame, row, left: 0, width: 1 }));
  for (let index = callers.length; index < placed.length && placed.length < MAX_FRAMES; index++) {
    let { frame, row, left } = placed[index]!;
    for (
      const child of [...frame.children.values()].sort((one, other) => other.width - one.width)
    ) {
      const width = child.width / (top.width || 1);
      if (width < MIN_WIDTH) break;
      placed.push({ frame: child, row: row + 1, left, width });
      left += width;
    }
  }
  return placed;
}

/** A frame's time is that of its calls, as in the table. A width that differs is named as such. */
export function describeFrame(state: State, frame: Frame, all: Frame): string {
  const { label, file } = state.methods[frame.method] ?? {};
  const calls = label ? frame.calls : [...frame.children.values()].flatMap(({ calls }) => calls);
  const time = timeText(calls.reduce((sum, call) => sum + state.calls.duration[call]!, 0));
  const width = timeText(frame.width);
  const share = `(${(100 * frame.width / (all.width || 1)).toFixed(1)}%)`;
  const remark = width !== time &&
    `. Drawn as ${width} ${share}: calls that ran side by side are added up`;
  if (!label) return `All calls: ${time}${remark || ""}`;
  const count = new Set(calls.map((call) => firstRun(state.calls, call))).size;
  const facts = `self ${timeText(frame.self)}, ${countText(count)} call${count === 1 ? "" : "s"}`;
  return remark
    ? `${label}: ${time}, ${facts}, ${file}${remark}`
    : `${label}: ${time} ${share}, ${facts}, ${file}`;
}

/** Selects the slowest call of a frame, from among the matches if it has any. */
export function selectSlowest(state: State, { calls }: Frame): void {
  const { duration } = state.calls;
  const matches = calls.filter((call) => state.isMatch(call));
  state.select(
    (matches.length ? matches : calls)
      .reduce((slowest, call) => duration[call]! > duration[slowest]! ? call : slowest),
  );
}

export function setUpFlameGraph(state: State): void {
  const ROW_HEIGHT = 20;
  const HINT = "Calls are merged by the path that led to them. Width is time. " +
    "Click a frame to zoom in, and again to see its slowest call.";
  const note = element("p", "empty", HINT);
  const graph = element("div", "");
  graph.id = "frames";
  byId("flame").append(note, graph);
  let all: Frame | undefined;

  function draw(top: Frame): HTMLElement {
    const placed = layOutFrames(top);
    const bars = placed.map(({ frame, row, left, width }) => {
      const { label = "All calls", colour = -1 } = state.methods[frame.method] ?? {};
      const name = fittedLabel(label, width * innerWidth / 7);
      const hasMatch = !frame.parent || frame.calls.some((call) => state.isMatch(call));
      const opensCall = frame === top && frame.parent;
      const bar = button(
        `frame c${colour % 8}${hasMatch ? "" : " context"}${opensCall ? " opens" : ""}`,
        width * innerWidth < 24 ? "" : name,
        () => opensCall ? selectSlowest(state, frame) : draw(frame).focus(),
      );
      bar.ariaLabel = describeFrame(state, frame, all!);
      if (opensCall) bar.title = "Show its slowest call";
      bar.onpointerenter = bar.onfocus = () => note.textContent = bar.ariaLabel;
      bar.style.top = `${row * ROW_HEIGHT}px`;
      bar.style.left = `${100 * left}%`;
      bar.style.width = `${100 * width}%`;
      return bar;
    });
    graph.style.height = `${(placed.at(-1)!.row + 1) * ROW_HEIGHT}px`;
    graph.replaceChildren(...bars);
    return bars[placed.findIndex(({ frame }) => frame === top)]!;
  }

  function show(): void {
    if (state.tab === "flame" && !all) draw(all = mergeCalls(state));
  }

  graph.addEventListener("pointerleave", () => note.textContent = HINT);
  state.on("tab", show);
  state.on("matches", () => {
    all = undefined;
    show();
  });
}
