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

export function button(className: string, text: string, onClick: () => void): HTMLElement {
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

/** `text` with each occurrence of the lower-case `query` marked. */
export function highlighted(text: string, query: string): (Node | string)[] {
  const lower = text.toLowerCase();
  if (!query || lower.length !== text.length) return [text];
  const parts: (Node | string)[] = [];
  let from = 0;
  for (let at; parts.length < 200 && (at = lower.indexOf(query, from)) >= 0;) {
    parts.push(text.slice(from, at), element("mark", "", text.slice(at, from = at + query.length)));
  }
  return [...parts, text.slice(from)];
}

/** A value's text, with its strings and numbers in colour. */
export function coloured(text: string, query: string): HTMLElement {
  const made = element("span", "");
  text.split(/("(?:[^"\\]|\\.)*"?|(?<![\w$])(?:-?\d[\d.e+-]*|true|false|null)(?![\w$]))/).forEach(
    (part, index) => {
      const nodes = highlighted(part, query);
      if (index % 2) made.append(element("span", part[0] === '"' ? "string" : "number", ...nodes));
      else made.append(...nodes);
    },
  );
  return made;
}
