export function byId<Kind extends HTMLElement = HTMLElement>(id: string): Kind {
  return document.getElementById(id) as Kind;
}

/** Strings become text nodes. Nothing on this page is ever parsed as HTML. */
export function element(
  tag: string,
  className: string,
  ...children: (Node | string)[]
): HTMLElement {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

export function button(className: string, text: Node | string, onClick: () => void): HTMLElement {
  const made = element("button", className, text);
  made.addEventListener("click", onClick);
  return made;
}

export function swatch(colour: number): HTMLElement {
  return element("span", `swatch c${colour % 8}`);
}

/** Whether a key is meant for a field or the browser, and so is no shortcut of ours. */
export function isTyping(event: KeyboardEvent): boolean {
  return (event.target as Element).matches("input, select") || event.ctrlKey || event.metaKey ||
    event.altKey;
}
