import { button, byId, element, swatch } from "./dom.ts";
import { highlighted } from "./highlight.ts";
import { indented } from "./indent.ts";
import type { State } from "./state.ts";
import { instantText, timeText } from "./units.ts";

export function callerLinks(state: State, call: number): HTMLElement[] {
  const { parent, depth } = state.calls;
  const callers: number[] = [];
  for (let above = parent[call]!; above >= 0 && callers.length < 20; above = parent[above]!) {
    callers.push(above);
  }
  const links = callers.map((caller) => {
    const args = highlighted(state.textOf(caller, "args"), undefined, { isBrief: true });
    const text = element(
      "span",
      "",
      state.methodOf(caller).label,
      element("span", "dim", "(", args, ")"),
    );
    return button("link", text, () => state.select(caller));
  });
  const more = depth[call]! - callers.length;
  return more ? [...links, element("p", "dim", `and ${more} more`)] : links;
}

/** Scrolls each value to its first match, and the panel to the first of those. */
export function revealMatch(): void {
  for (const box of [...byId("details").querySelectorAll("pre"), byId("details")]) {
    const mark = box.querySelector("mark")?.getBoundingClientRect();
    const { top, bottom, height } = box.getBoundingClientRect();
    if (mark && mark.bottom > bottom) box.scrollTop += mark.top - top - height / 3;
  }
}

/** All that is known of the selected call. */
export function setUpDetails(state: State): void {
  const section = (title: string, ...content: HTMLElement[]): HTMLElement[] =>
    content.length ? [element("h3", "", title), ...content] : [];
  const value = (text: string, otherwise = "not recorded"): HTMLElement =>
    text
      ? element("pre", "", highlighted(indented(text), state.query, { isValue: true }))
      : element("pre", "dim", otherwise);

  state.on("select", () => {
    const call = state.selected;
    if (call < 0) return byId("details").replaceChildren();
    const { start, duration, self, status, process } = state.calls;
    const { label, file, colour, isStatic } = state.methodOf(call);
    const outcome = state.textOf(call, "outcome");
    const stack = state.textOf(call, "stack");
    const times = `${timeText(duration[call]!)}, self ${timeText(self[call]!)}, started at ${
      instantText(start[call]!, 10)
    }`;
    byId("details").replaceChildren(
      element("h2", "", swatch(colour), isStatic ? `static ${label}` : label),
      element("p", "dim", highlighted(file, state.query)),
      ...state.processes.length > 1
        ? [element("p", "dim", `in ${state.processes[process[call]!]}`)]
        : [],
      element("p", "", times),
      ...section(
        "Arguments",
        value(state.textOf(call, "args"), state.hasValues ? "none" : undefined),
      ),
      ...status[call] === "t"
        ? section(
          "Threw",
          outcome ? element("pre", "failure", highlighted(outcome, state.query)) : value(""),
        )
        : status[call] === "o"
        ? section(
          "Unfinished",
          element("p", "unfinished", "It had not ended when its process did."),
        )
        : section(status[call] === "y" ? "Yielded" : "Returned", value(outcome)),
      ...section("Called from", ...callerLinks(state, call)),
      ...section("Filter", button("link", "Show only this root call", () => state.emit("root"))),
      ...stack ? section("Stack", element("pre", "dim", stack)) : [],
    );
    byId("details").scrollTop = 0;
    revealMatch();
  });
  state.on("tab", revealMatch);
}
