import { button, byId, element } from "./dom.ts";
import type { State } from "./state.ts";
import { countText, fittedLabel, timeText } from "./units.ts";

/** All the calls that were reached by one path of functions. */
export interface Frame {
  /** -1 for the root frame. */
  readonly method: number;
  readonly parent: Frame | undefined;
  readonly children: Map<number, Frame>;
  count: number;
  self: number;
  /** Its own time and that of all below it. Callees that overlap each count in full. */
  total: number;
  hasMatch: boolean;
}

export function mergeCalls(state: State): Frame {
  const { method, parent, self, resumes } = state.calls;
  const frames: Frame[] = [];
  function addFrame(method: number, parent?: Frame): Frame {
    const frame = {
      method,
      parent,
      children: new Map(),
      count: 0,
      self: 0,
      total: 0,
      hasMatch: !parent,
    };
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
    if (resumes[call]! < 0) frame.count++;
    frame.self += self[call]!;
    frame.hasMatch ||= state.isMatch(call);
  }
  for (const frame of frames.reverse()) {
    frame.total += frame.self;
    if (frame.parent) frame.parent.total += frame.total;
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
      const child of [...frame.children.values()].sort((one, other) => other.total - one.total)
    ) {
      const width = child.total / (top.total || 1);
      if (width < MIN_WIDTH) break;
      placed.push({ frame: child, row: row + 1, left, width });
      left += width;
    }
  }
  return placed;
}

export function setUpFlameGraph(state: State): void {
  const ROW_HEIGHT = 20;
  const HINT =
    "Calls are merged by the path that led to them. Width is time. Click a frame to zoom in.";
  const note = element("p", "empty", HINT);
  const graph = element("div", "");
  graph.id = "frames";
  byId("flame").append(note, graph);
  let all: Frame | undefined;

  function describe(frame: Frame): string {
    const { label, file } = state.methods[frame.method] ?? {};
    if (!label) return `All calls: ${timeText(frame.total)}`;
    const share = (100 * frame.total / (all!.total || 1)).toFixed(1);
    const calls = `${countText(frame.count)} call${frame.count === 1 ? "" : "s"}`;
    return `${label}: ${timeText(frame.total)} (${share}%), self ${
      timeText(frame.self)
    }, ${calls}, ${file}`;
  }

  function draw(top: Frame): HTMLElement {
    const placed = layOutFrames(top);
    const bars = placed.map(({ frame, row, left, width }) => {
      const { label = "All calls", colour = -1 } = state.methods[frame.method] ?? {};
      const name = fittedLabel(label, width * innerWidth / 7);
      const kind = `frame c${colour % 8}${frame.hasMatch ? "" : " context"}`;
      const bar = button(kind, width * innerWidth < 24 ? "" : name, () => draw(frame).focus());
      bar.ariaLabel = describe(frame);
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
