import { byId } from "./dom.ts";
import type { State } from "./state.ts";

export function setUpTabs(state: State): void {
  const names = ["calls", "methods", "flame", "untraced"];
  const show = (): void => {
    for (const name of names) {
      const isShown = name === state.tab;
      byId(name).hidden = !isShown;
      byId(`${name}-tab`).ariaSelected = String(isShown);
      byId(`${name}-tab`).tabIndex = isShown ? 0 : -1;
    }
  };
  names.forEach((name, index) => {
    const tab = byId(`${name}-tab`);
    tab.addEventListener("click", () => state.showTab(name));
    tab.addEventListener("keydown", ({ key }) => {
      const step = key === "ArrowRight" ? 1 : key === "ArrowLeft" ? -1 : 0;
      if (!step) return;
      state.showTab(names.at((index + step) % names.length)!);
      byId(`${state.tab}-tab`).focus();
    });
  });
  state.on("tab", show);
  show();
}
