import type { MethodRow } from "../page-data.ts";
import { button, byId, element, swatch } from "./dom.ts";
import { methodRows } from "./method-rows.ts";
import type { State } from "./state.ts";
import { countText, timeText } from "./units.ts";

export function methodTableRow(
  state: State,
  methods: MethodRow[],
  place: number,
  mostSelf: number,
): HTMLElement {
  const { label, file, colour, isStatic, count, errors, total, self, p50, p95, p99 } =
    methods[place]!;
  const link = button("link", isStatic ? `static ${label}` : label, () => {
    state.onlyMethod = place;
    state.showTab("calls");
    state.emit("filter");
    byId("tree").focus();
  });
  const selfCell = element("td", "share", timeText(self));
  selfCell.style.setProperty("--share", `${100 * self / mostSelf}%`);
  return element(
    "tr",
    "",
    element("td", "", swatch(colour), link),
    element("td", "dim file", file),
    element("td", "", countText(count)),
    element("td", errors ? "failure" : "dim", countText(errors)),
    element("td", "", timeText(total)),
    selfCell,
    ...[p50, p95, p99].map((time) => element("td", "", timeText(time))),
  );
}

/** The methods that have a matching call. Their figures are those of all calls in scope. */
export function setUpMethodTable(state: State): void {
  const MAX_ROWS = 1000;
  let { methods } = state;
  const titles = {
    label: "Method",
    file: "File",
    count: "Calls",
    errors: "Errors",
    total: "Total",
    self: "Self",
    p50: "p50",
    p95: "p95",
    p99: "p99",
  };
  const keys = Object.keys(titles) as (keyof typeof titles & keyof MethodRow)[];
  let sortKey: typeof keys[number] = "self";
  let direction = -1;

  const headers = keys.map((key, index) =>
    element(
      "th",
      "",
      button("", titles[key], () => {
        direction = key === sortKey ? -direction : index < 2 ? 1 : -1;
        sortKey = key;
        draw();
      }),
    )
  );
  const rows = element("tbody", "");
  const note = element("p", "empty");
  byId("methods").append(
    element("table", "", element("thead", "", element("tr", "", ...headers)), rows),
    note,
  );

  function draw(): void {
    if (state.tab !== "methods") return;
    const mostSelf = methods.reduce((most, { self }) => Math.max(most, self), 1);
    const places = [...new Set(state.calls.method.filter((_, call) => state.isMatch(call)))];
    places.sort((first, second) => {
      const [one, other] = [methods[first]![sortKey], methods[second]![sortKey]];
      return direction *
        (typeof one === "string" ? one.localeCompare(other as string) : one - (other as number));
    });
    headers.forEach((header, index) => {
      header.ariaSort = keys[index] !== sortKey ? null : direction > 0 ? "ascending" : "descending";
    });
    rows.replaceChildren(
      ...places.slice(0, MAX_ROWS).map((place) => methodTableRow(state, methods, place, mostSelf)),
    );
    note.textContent = places.length > MAX_ROWS
      ? `These are the first ${countText(MAX_ROWS)} of ${
        countText(places.length)
      } methods. Search to see others.`
      : places.length
      ? "Total and Self add up a method’s calls, so calls that ran side by side each count in full."
      : "No method matches.";
  }

  state.on("scope", () => methods = methodRows(state.methods, state.calls, state.scope));
  state.on("tab", draw);
  state.on("matches", draw);
}
