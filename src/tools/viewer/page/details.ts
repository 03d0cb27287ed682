import { button, byId, coloured, element, highlighted, swatch } from "./dom.ts";
import { indented } from "./indent.ts";
import type { State } from "./state.ts";
import { instantText, timeText } from "./units.ts";

export function callerLinks(state: State, call: number): HTMLElement[] {
  const { parent, depth } = state.calls;
  const callers: number[] = [];
  for (let above = parent[call]!; above >= 0 && callers.length < 20; above = parent[above]!) {
    callers.push(above);
  }
  const links = callers.map((caller) =>
    button("link", state.methodOf(caller).label, () => {
      state.select(caller);
      byId("tree").focus();
    })
  );
  const more = depth[call]! - callers.length;
  return more ? [...links, element("p", "dim", `and ${more} more`)] : links;
}

/** All that is known of the selected call. */
export function setUpDetails(state: State): void {
  const section = (title: string, ...content: HTMLElement[]): HTMLElement[] =>
    content.length ? [element("h3", "", title), ...content] : [];
  const value = (text: string, otherwise: string): HTMLElement =>
    text
      ? element("pre", "", coloured(indented(text), state.query))
      : element("pre", "dim", state.hasValues ? otherwise : "not recorded");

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
      element("p", "dim", file),
      ...state.processes.length > 1
        ? [element("p", "dim", `in ${state.processes[process[call]!]}`)]
        : [],
      element("p", "", times),
      ...section("Arguments", value(state.textOf(call, "args"), "none")),
      ...status[call] === "t"
        ? section(
          "Threw",
          outcome
            ? element("pre", "failure", ...highlighted(outcome, state.query))
            : value("", "undefined"),
        )
        : status[call] === "o"
        ? section(
          "Unfinished",
          element("p", "unfinished", "It had not ended when its process did."),
        )
        : section(status[call] === "y" ? "Yielded" : "Returned", value(outcome, "undefined")),
      ...section("Called from", ...callerLinks(state, call)),
      ...section("Filter", button("link", "Show only this root call", () => state.emit("root"))),
      ...stack ? section("Stack", element("pre", "dim", stack)) : [],
    );
  });
}
