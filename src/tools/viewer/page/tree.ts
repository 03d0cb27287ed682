import { byId, element, isTyping } from "./dom.ts";
import type { State } from "./state.ts";
import { treeRow } from "./tree-row.ts";

/** The tree of calls. Only the rows in sight exist. */
export function setUpTree(state: State): void {
  const ROW_HEIGHT = 24;
  const { size, parent, depth } = state.calls;
  const tree = byId("tree");
  const rows = byId("rows");
  const folded = new Set<number>();
  let shown: number[] = [];

  function list(): void {
    shown = [];
    for (let call = 0; call < state.count;) {
      const isLeftOut = state.marks && !state.marks[call];
      if (!isLeftOut) shown.push(call);
      call += isLeftOut || folded.has(call) ? size[call]! : 1;
    }
    rows.style.height = `${shown.length * ROW_HEIGHT}px`;
  }

  function isOpen(place: number): boolean | undefined {
    const call = shown[place]!;
    return folded.has(call) ? false : parent[shown[place + 1]!] === call || undefined;
  }

  function draw(): void {
    const first = Math.max(0, Math.floor(tree.scrollTop / ROW_HEIGHT) - 4);
    const calls = shown.slice(first, first + Math.ceil(tree.clientHeight / ROW_HEIGHT) + 8);
    // Deep in a recursion, indentation starts again so that the text stays in sight.
    const depths = calls.map((call) => depth[call]!);
    const hiddenLevels = Math.max(0, Math.min(...depths) - 8);
    // Indentation takes no more than a third of the width.
    const step = Math.min(16, tree.clientWidth / 3 / (Math.max(...depths) - hiddenLevels || 1));
    rows.replaceChildren(...calls.map((call, offset) => {
      const row = treeRow(
        state,
        call,
        isOpen(first + offset),
        step * (depth[call]! - hiddenLevels),
      );
      row.style.top = `${(first + offset) * ROW_HEIGHT}px`;
      return row;
    }));
    if (!shown.length) {
      rows.append(
        element("p", "empty", state.count ? "No call matches." : "No call was recorded."),
      );
    }
    if (calls.includes(state.selected)) {
      tree.setAttribute("aria-activedescendant", `call-${state.selected}`);
    } else tree.removeAttribute("aria-activedescendant");
  }

  function reveal(): void {
    const before = folded.size;
    for (let above = parent[state.selected]!; above >= 0; above = parent[above]!) {
      folded.delete(above);
    }
    if (folded.size < before) list();
    const top = shown.indexOf(state.selected) * ROW_HEIGHT;
    const nearest = Math.min(top, Math.max(tree.scrollTop, top + ROW_HEIGHT - tree.clientHeight));
    const isFar = Math.abs(nearest - tree.scrollTop) > 2 * ROW_HEIGHT;
    if (top >= 0) tree.scrollTop = isFar ? top - tree.clientHeight / 3 : nearest;
    draw();
  }

  function toggle(call: number): void {
    if (!folded.delete(call) && size[call]! > 1) folded.add(call);
    list();
    state.select(call);
  }

  tree.addEventListener("keydown", (event) => {
    if (isTyping(event) || !shown.length) return;
    const call = state.selected;
    const place = shown.indexOf(call);
    const page = Math.floor(tree.clientHeight / ROW_HEIGHT) - 1;
    const move = (by: number) =>
      state.select(shown[Math.max(0, Math.min(shown.length - 1, place + by))]!);
    const action = ({
      ArrowDown: () => move(1),
      ArrowUp: () => move(-1),
      PageDown: () => move(page),
      PageUp: () => move(-page),
      Home: () => move(-Infinity),
      End: () => move(Infinity),
      ArrowRight: () => isOpen(place) === false ? toggle(call) : isOpen(place) && move(1),
      ArrowLeft: () =>
        isOpen(place) ? toggle(call) : parent[call]! >= 0 && state.select(parent[call]!),
      Enter: () => state.emit("zoom"),
    } as Record<string, () => void>)[event.key];
    if (action) event.preventDefault();
    action?.();
  });
  // A row is replaced when it is selected, so `click` and `dblclick` would lose their target.
  rows.addEventListener("mousedown", (event) => {
    const target = event.target as HTMLElement;
    const call = Number(target.closest(".row")?.id.slice(5));
    if (event.button || Number.isNaN(call)) return;
    event.preventDefault();
    tree.focus();
    if (target.matches(".fold")) toggle(call);
    else if (event.detail > 1) state.emit("zoom");
    else state.select(call);
  });
  tree.addEventListener("scroll", draw);
  new ResizeObserver(draw).observe(tree);
  state.on("select", reveal);
  state.on("tab", reveal);
  state.on("rows", list);
  state.on("matches", () => {
    if (state.marks) folded.clear();
    list();
  });
  list();
}
