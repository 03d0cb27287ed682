import type { PageData } from "../page-data.ts";
import { setUpDetails } from "./details.ts";
import { byId, isTyping } from "./dom.ts";
import { setUpFlameGraph } from "./flame-graph.ts";
import { setUpMethodTable } from "./method-table.ts";
import { setUpScope } from "./scope.ts";
import { setUpSearch } from "./search.ts";
import { State } from "./state.ts";
import { setUpTabs } from "./tabs.ts";
import { setUpTimelineInput } from "./timeline-input.ts";
import { Timeline } from "./timeline.ts";
import { setUpTree } from "./tree.ts";

export function unpackData(): Promise<PageData> {
  const text = atob(byId("data").textContent!);
  byId("data").remove();
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return new Response(new Response(bytes).body!.pipeThrough(new DecompressionStream("gzip")))
    .json();
}

export async function startPage(): Promise<void> {
  const state = new State(await unpackData());
  const timeline = new Timeline(state);
  setUpTimelineInput(state, timeline);
  setUpTabs(state);
  setUpTree(state);
  setUpDetails(state);
  setUpMethodTable(state);
  setUpFlameGraph(state);
  setUpScope(state);
  setUpSearch(state);

  // A change of selection or filter may remove or hide the element that has the keyboard's focus.
  state.on("select", () => {
    if ((document.activeElement as HTMLElement | null)?.offsetParent) return;
    byId(state.tab === "calls" ? "tree" : `${state.tab}-tab`).focus();
  });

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
  byId("main").ariaBusy = "false";
}
