import { byId, isTyping } from "./dom.ts";
import { isFound, searchPattern } from "./highlight.ts";
import { firstRun, type State } from "./state.ts";
import { countText } from "./units.ts";

/**
 * Marks the calls that pass every filter, and those that lead to them. Returns how many calls the
 * search may have missed because their values are cut.
 */
export function markMatches(state: State, isCut: boolean[]): number {
  const { calls, query, onlyErrors, onlyMethod } = state;
  state.marks = undefined;
  state.stops = [];
  if (!query && !onlyErrors && onlyMethod < 0 && !state.scope) return 0;
  const marks = state.marks = new Uint8Array(state.count);
  const inMethod = state.methods.map(({ label, file }) =>
    !query || isFound(label, query) || isFound(file, query)
  );
  const inText = state.texts.map((text) => isFound(text, query));
  const counted = new Uint8Array(state.count);
  const unsure = new Set<number>();
  for (let call = 0; call < state.count; call++) {
    if (!state.isInScope(call)) continue;
    const method = calls.method[call]!;
    if ((onlyErrors && calls.status[call] !== "t") || (onlyMethod >= 0 && method !== onlyMethod)) {
      continue;
    }
    const first = firstRun(calls, call);
    if (inMethod[method] || inText[calls.args[call]!]) {
      // All runs of a generator share its name and arguments, so they are one match.
      if (!counted[first]) state.stops.push(call);
      counted[first] = 1;
    } else if (inText[calls.outcome[call]!]) state.stops.push(call);
    else {
      if (isCut[calls.args[call]!] || isCut[calls.outcome[call]!]) unsure.add(first);
      continue;
    }
    state.keepInTree(call);
    marks[call] = 2;
  }
  return unsure.size;
}

/** Says what the search could not look at, and what to do about it. */
export function searchNote({ query, hasValues }: State, unsure: number): string {
  if (query && !hasValues) {
    return "Only names and files were searched. To search values, record again without --no-values.";
  }
  if (!unsure) return "";
  const calls = unsure === 1 ? "1 other call has" : `${countText(unsure)} other calls have`;
  return `${calls} values that were cut short, and may match too. Search for the start of a ` +
    "value, or trace a shorter run, such as one test: a function’s first calls keep the most.";
}

export function foundText({ marks, query, stops, selected }: State, callCount: number): string {
  if (!marks) return "";
  const count = countText(stops.length);
  if (!query) return `${count} of ${countText(callCount)} calls`;
  const place = stops.indexOf(selected) + 1;
  return `${place ? `${countText(place)} of ` : ""}${count} match${stops.length === 1 ? "" : "es"}`;
}

export function showFilter(state: State, unsure: number): void {
  const note = searchNote(state, unsure);
  byId("search-note").textContent = note;
  byId("search-note").hidden = !note;
  byId("errors").ariaPressed = String(state.onlyErrors);
  byId("method-filter").hidden = state.onlyMethod < 0;
  byId("method-filter").textContent = `${state.methods[state.onlyMethod]?.label} ×`;
}

export function setUpSearch(state: State): void {
  const input = byId<HTMLInputElement>("search");
  const callCount = state.calls.resumes.filter((first) => first < 0).length;
  // The marks that a snapshot leaves where it cuts.
  const cutMark = /\[Cut: |\[\d+ more(?: characters)?\]|\$more: /;
  let isCut: boolean[] = [];

  state.on("select", () => byId("found").textContent = foundText(state, callCount));
  state.on("filter", () => {
    if (state.query && !isCut.length) isCut = state.texts.map((text) => cutMark.test(text));
    showFilter(state, markMatches(state, isCut));
    if (!state.isMatch(state.selected)) state.selected = state.stops[0] ?? -1;
    state.emit("matches");
    state.emit("select");
  });
  const change = (filters: Partial<State>): void => Object.assign(state, filters).emit("filter");

  input.addEventListener("input", () => change({ query: searchPattern(input.value) }));
  input.addEventListener("keydown", (event) => {
    if (event.key === "Enter") {
      const stops = new Set(state.stops);
      state.step(event.shiftKey ? -1 : 1, (call) => !state.marks || stops.has(call));
    }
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
      change({ query: undefined, onlyErrors: false, onlyMethod: -1 });
    } else if (event.key === "/" && !isTyping(event)) {
      event.preventDefault();
      input.focus();
      input.select();
    }
  });
}
