import { setUpDetails } from "./details.ts";
import { byId, isTyping } from "./dom.ts";
import { setUpMethodTable } from "./method-table.ts";
import { setUpSearch } from "./search.ts";
import { State } from "./state.ts";
import { setUpTabs } from "./tabs.ts";
import { setUpTimelineInput } from "./timeline-input.ts";
import { Timeline } from "./timeline.ts";
import { setUpTree } from "./tree.ts";

export function startPage(): void {
  const state = new State(JSON.parse(byId("data").textContent!));
  byId("data").remove();
  const timeline = new Timeline(state);
  setUpTimelineInput(state, timeline);
  setUpTabs(state);
  setUpTree(state);
  setUpDetails(state);
  setUpMethodTable(state);
  setUpSearch(state);

  const system = matchMedia("(prefers-color-scheme: dark)");
  system.addEventListener("change", () => timeline.redraw());
  byId("theme").addEventListener("click", () => {
    const { dataset } = document.documentElement;
    const isDark = dataset.theme ? dataset.theme === "dark" : system.matches;
    dataset.theme = isDark ? "light" : "dark";
    timeline.redraw();
  });

  document.addEventListener("keydown", (event) => {
    if (isTyping(event) || event.key.toLowerCase() !== "e") return;
    state.step(
      event.shiftKey ? -1 : 1,
      (call) => state.calls.status[call] === "t" && state.isMatch(call),
    );
  });
  if (state.count) state.select(0);
  byId("tree").focus();
}
