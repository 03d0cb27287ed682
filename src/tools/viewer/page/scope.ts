import { byId, isTyping } from "./dom.ts";
import { firstRun, type State } from "./state.ts";
import { countText, instantText } from "./units.ts";

/** The calls that have no caller, in one process or, for "", in all. */
export function rootsOf({ calls, count }: State, process: string): number[] {
  const roots = [];
  for (let call = 0; call < count; call += calls.size[call]!) {
    if (!process || calls.process[call] === +process) roots.push(call);
  }
  return roots;
}

/** One choice for each function that is a root, those with the most calls below them first. */
export function rootOptions(state: State, roots: number[]): HTMLOptionElement[] {
  const sums = new Map<number, { calls: Set<number>; size: number }>();
  for (const root of roots) {
    const method = state.calls.method[root]!;
    const { calls, size } = sums.get(method) ?? { calls: new Set<number>(), size: 0 };
    calls.add(firstRun(state.calls, root));
    sums.set(method, { calls, size: size + state.calls.size[root]! });
  }
  return [...sums].sort(([, one], [, other]) => other.size - one.size).map(([method, { calls }]) =>
    new Option(`${state.methods[method]!.label} × ${countText(calls.size)}`, `method ${method}`)
  );
}

/** Narrows the whole page to one process, to the roots of one function, or to one root call. */
export function setUpScope(state: State): void {
  const { method, size, parent, start } = state.calls;
  const processList = byId<HTMLSelectElement>("process");
  const rootList = byId<HTMLSelectElement>("root");

  function listRoots(...first: HTMLOptionElement[]): void {
    rootList.replaceChildren(new Option("All roots", ""), ...first);
    for (const option of rootOptions(state, rootsOf(state, processList.value))) {
      rootList.add(option);
    }
  }

  function apply(): void {
    const chosen = rootList.value;
    state.scope = chosen || processList.value ? new Uint8Array(state.count) : undefined;
    for (const root of rootsOf(state, processList.value)) {
      const isChosen = ["", `method ${method[root]}`, `call ${root}`].includes(chosen);
      if (isChosen) state.scope?.fill(1, root, root + size[root]!);
    }
    for (const list of [processList, rootList]) list.classList.toggle("chosen", !!list.value);
    state.emit("scope");
    state.emit("filter");
  }

  function showAllRoots(): void {
    listRoots();
    apply();
  }

  function showSelectedRoot(): void {
    let root = state.selected;
    while (parent[root]! >= 0) root = parent[root]!;
    const label = `${state.methodOf(root).label} at ${instantText(start[root]!, 10)}`;
    listRoots(new Option(label, `call ${root}`, false, true));
    apply();
  }

  processList.add(new Option("All processes", ""));
  state.processes.forEach((label, place) => processList.add(new Option(label, String(place))));
  processList.hidden = state.processes.length < 2;
  listRoots();
  processList.addEventListener("change", showAllRoots);
  rootList.addEventListener("change", apply);
  state.on("root", showSelectedRoot);
  document.addEventListener("keydown", (event) => {
    if (event.key === "Escape" && state.scope) {
      processList.value = "";
      showAllRoots();
    } else if (event.key.toLowerCase() === "r" && !isTyping(event) && state.selected >= 0) {
      showSelectedRoot();
    }
  });
}
