import { coloured, element, highlighted, swatch } from "./dom.ts";
import type { State } from "./state.ts";
import { timeText } from "./units.ts";

export function shortened(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length)}…` : text;
}

export function outcomeNodes(state: State, call: number): (Node | string)[] {
  const outcome = shortened(state.textOf(call, "outcome"), 200);
  const status = state.calls.status[call];
  if (status === "o") return [element("span", "unfinished", " unfinished")];
  if (status === "t") {
    return [element("span", "failure", " threw ", ...highlighted(outcome, state.query))];
  }
  if (status === "y") return [element("span", "dim", " yielded "), coloured(outcome, state.query)];
  return outcome ? [element("span", "dim", " → "), coloured(outcome, state.query)] : [];
}

/** `isOpen` is undefined for a call with nothing to unfold. */
export function treeRow(
  state: State,
  call: number,
  isOpen: boolean | undefined,
  hiddenLevels: number,
): HTMLElement {
  const { status, depth, duration, resumes } = state.calls;
  const { label, file, colour } = state.methodOf(call);
  const fold = element("span", "fold", isOpen === undefined ? "" : isOpen ? "▾" : "▸");
  fold.ariaHidden = "true";
  const args = coloured(shortened(state.textOf(call, "args"), 200), state.query);
  const name = element("b", "", ...highlighted(label, state.query));
  const row = element(
    "div",
    `row ${status[call]}${state.isMatch(call) ? "" : " context"}`,
    fold,
    swatch(colour),
    element(
      "span",
      "text",
      element("span", "dim", resumes[call]! < 0 ? "" : "resumed "),
      name,
      "(",
      args,
    ),
    element("span", "", ")"),
    element("span", "outcome", ...outcomeNodes(state, call)),
    element("span", "place", /[^/]*:\d+$/.exec(file)?.[0] ?? ""),
    element("span", "time", timeText(duration[call]!)),
  );
  row.id = `call-${call}`;
  row.role = "treeitem";
  row.ariaLevel = String(depth[call]! + 1);
  row.ariaSelected = String(call === state.selected);
  if (isOpen !== undefined) row.ariaExpanded = String(isOpen);
  row.style.paddingLeft = `${4 + 16 * Math.min(24, depth[call]! - hiddenLevels)}px`;
  return row;
}
