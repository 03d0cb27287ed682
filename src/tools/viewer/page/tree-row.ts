import { element, swatch } from "./dom.ts";
import { highlighted, isFound } from "./highlight.ts";
import type { State } from "./state.ts";
import { timeText } from "./units.ts";

export function briefValue(state: State, call: number, field: "args" | "outcome"): HTMLElement {
  const isValue = field === "args" || state.calls.status[call] !== "t";
  return highlighted(state.textOf(call, field), state.query, { isValue, isBrief: true });
}

export function outcomeNodes(state: State, call: number): HTMLElement[] {
  const status = state.calls.status[call];
  if (status === "o") return [element("span", "unfinished", " unfinished")];
  const outcome = briefValue(state, call, "outcome");
  if (status === "t") return [element("span", "failure", " threw ", outcome)];
  if (status === "y") return [element("span", "dim", " yielded "), outcome];
  const text = state.textOf(call, "outcome");
  const isTelling = text && (text !== "undefined" || isFound(text, state.query));
  return isTelling ? [element("span", "dim", " → "), outcome] : [];
}

/** `isOpen` is undefined for a call with nothing to unfold. `indent` is in pixels. */
export function treeRow(
  state: State,
  call: number,
  isOpen: boolean | undefined,
  indent: number,
): HTMLElement {
  const { status, depth, duration, resumes } = state.calls;
  const { label, file, colour } = state.methodOf(call);
  const fold = element("span", "fold", isOpen === undefined ? "" : isOpen ? "▾" : "▸");
  fold.ariaHidden = "true";
  const spacer = element("span", "");
  spacer.style.width = `${indent}px`;
  const row = element(
    "div",
    `row ${status[call]}${state.isMatch(call) ? "" : " context"}`,
    spacer,
    fold,
    swatch(colour),
    element(
      "span",
      "name",
      element("span", "dim", resumes[call]! < 0 ? "" : "resumed "),
      element("b", "", highlighted(label, state.query)),
    ),
    // These get only the room that the name leaves.
    element(
      "span",
      "values",
      "(",
      element("span", "args", briefValue(state, call, "args")),
      ")",
      element("span", "outcome", ...outcomeNodes(state, call)),
      element("span", "place", highlighted(/[^/]*:\d+$/.exec(file)?.[0] ?? "", state.query)),
    ),
    element("span", "time", timeText(duration[call]!)),
  );
  row.id = `call-${call}`;
  row.role = "treeitem";
  row.ariaLevel = String(depth[call]! + 1);
  row.ariaSelected = String(call === state.selected);
  if (isOpen !== undefined) row.ariaExpanded = String(isOpen);
  return row;
}
