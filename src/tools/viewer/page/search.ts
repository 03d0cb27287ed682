import { byId, isTyping } from "./dom.ts";
import type { State } from "./state.ts";
import { countText } from "./units.ts";

/** Marks the calls that pass every filter, and those that lead to them. Returns how many pass. */
export function markMatches(state: State, lowerTexts: string[]): number {
  const { calls, query, onlyErrors, onlyMethod } = state;
  state.marks = undefined;
  if (!query && !onlyErrors && onlyMethod < 0 && !state.scope) return state.count;
  const marks = state.marks = new Uint8Array(state.count);
  const inMethod = state.methods.map(({ label, file }) =>
    `${label}\n${file}`.toLowerCase().includes(query)
  );
  const inText = lowerTexts.map((text) => text.includes(query));
  let count = 0;
  for (let call = 0; call < state.count; call++) {
    if (!state.isInScope(call)) continue;
    const method = calls.method[call]!;
    if ((onlyErrors && calls.status[call] !== "t") || (onlyMethod >= 0 && method !== onlyMethod)) {
      continue;
    }
    if (!inMethod[method] && !inText[calls.args[call]!] && !inText[calls.outcome[call]!]) continue;
    if (calls.resumes[call]! < 0) count++;
    marks[call] = 2;
    for (
      let above = calls.parent[call]!;
      above >= 0 && !marks[above];
      above = calls.parent[above]!
    ) marks[above] = 1;
  }
  return count;
}

export function showFilter(state: State, count: number): void {
  byId("found").textContent = state.marks
    ? `${countText(count)} of ${
      countText(state.calls.resumes.filter((first) => first < 0).length)
    } calls`
    : "";
  byId("errors").ariaPressed = String(state.onlyErrors);
  byId("method-filter").hidden = state.onlyMethod < 0;
  byId("method-filter").textContent = `${state.methods[state.onlyMethod]?.label} ×`;
}

export function setUpSearch(state: State): void {
  const input = byId<HTMLInputElement>("search");
  let lowerTexts: string[] = [];

  state.on("filter", () => {
    if (state.query && !lowerTexts.length) {
      lowerTexts = state.texts.map((text) => text.toLowerCase());
    }
    showFilter(state, markMatches(state, lowerTexts));
    if (state.marks && !state.isMatch(state.selected)) state.selected = state.marks.indexOf(2);
    state.emit("matches");
    state.emit("select");
  });
  const change = (filters: Partial<State>): void => Object.assign(state, filters).emit("filter");

  input.addEventListener("input", () => change({ query: input.value.trim().toLowerCase() }));
  input.addEventListener("keydown", (event) => {
    if (event.key === "Enter") state.step(event.shiftKey ? -1 : 1, (call) => state.isMatch(call));
    if (event.key !== "ArrowDown") return;
    event.preventDefault();
    state.showTab("calls");
    byId("tree").focus();
  });
  byId("errors").addEventListener("click", () => change({ onlyErrors: !state.onlyErrors }));
  byId("method-filter").addEventListener("click", () => {
    change({ onlyMethod: -1 });
    input.focus();
  });
  document.addEventListener("keydown", (event) => {
    if (event.key === "Escape") {
      input.value = "";
      change({ query: "", onlyErrors: false, onlyMethod: -1 });
    } else if (event.key === "/" && !isTyping(event)) {
      event.preventDefault();
      input.focus();
      input.select();
    }
  });
}
