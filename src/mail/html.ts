import { received } from "../options/mod.ts";
import { escapeAttribute, escapeStyle, escapeText, refuseHtml } from "./html-escape.ts";
import { parseTemplate, type Part } from "./html-template.ts";

/** Markup that is safe to send. It comes from {@link html} or {@link trustedHtml}. */
export class Html {
  readonly #markup: string;

  constructor(markup: string) {
    this.#markup = markup;
  }

  /** Parsed JSON cannot pass this test, whatever its fields. */
  static is(value: unknown): value is Html {
    return typeof value === "object" && value !== null && #markup in value;
  }

  /** The markup. */
  toString(): string {
    return this.#markup;
  }
}

const maxDepth = 100;
const templates = new WeakMap<TemplateStringsArray, Part[]>();

/**
 * Builds HTML, escaping each value for the place where it stands: text, attribute, URL or CSS.
 * Nested `html` fragments stay markup, arrays are joined, and `null`, `undefined` and `false` give
 * nothing. A value that would make a link run a script gives `about:invalid`. A place that cannot
 * be made safe, such as `onclick`, throws.
 *
 * @example
 * ```ts
 * import { html } from "callweave/mail";
 *
 * const items = ["Tea", "<Cake>"].map((name) => html`<li>${name}</li>`);
 * console.log(String(html`<ul>${items}</ul>`)); // <ul><li>Tea</li><li>&lt;Cake&gt;</li></ul>
 * ```
 */
export function html(strings: TemplateStringsArray, ...values: unknown[]): Html {
  if (!Array.isArray(strings) || !Array.isArray(strings.raw)) {
    refuseHtml("html is a template tag. Write html`<p>${name}</p>`, with no parentheses");
  }
  let parts = templates.get(strings);
  if (!parts) templates.set(strings, parts = parseTemplate(strings));

  let next = 0;
  const take = (write: Write) => flatten(values[next++], write, 0);
  return new Html(
    parts.map((part) => {
      if (typeof part === "string") return part;
      switch (part.place) {
        case "text":
          return take((text, isMarkup) => isMarkup ? text : escapeText(text));
        case "comment":
          return escapeText(take(String)).replaceAll("-", "&#45;");
        case "style":
          return escapeStyle(take(String));
        case "attribute":
          return escapeAttribute(
            part.name,
            part.around,
            part.around.slice(1).map(() => take(String)),
          );
      }
    }).join(""),
  );
}

/**
 * Marks a string as markup, so that {@link html} leaves it alone. It is for what your own templates
 * or a sanitiser produced, never for a user's text.
 *
 * @example
 * ```ts
 * import { html, trustedHtml } from "callweave/mail";
 *
 * const footer = trustedHtml("<hr><small>The Shop</small>");
 * console.log(String(html`<p>Hello</p>${footer}`));
 * ```
 */
export function trustedHtml(markup: string): Html {
  if (typeof markup !== "string") refuseHtml(`trustedHtml takes a string, got ${received(markup)}`);
  return new Html(markup);
}

type Write = (text: string, isMarkup: boolean) => string;

function flatten(value: unknown, write: Write, depth: number): string {
  if (value === null || value === undefined || value === false) return "";
  if (typeof value === "function") refuseHtml("a value is a function. Call it");
  if (typeof value !== "object" || Html.is(value)) return write(String(value), Html.is(value));
  if (value instanceof Date) return write(value.toJSON() ?? "Invalid Date", false);
  if ("then" in value && typeof value.then === "function") {
    refuseHtml("a value is a promise. Await it");
  }
  if (Symbol.iterator in value && !(value instanceof URLSearchParams || value instanceof String)) {
    if (depth === maxDepth) refuseHtml(`arrays are nested more than ${maxDepth} deep`);
    return Array.from(value as Iterable<unknown>, (item) => flatten(item, write, depth + 1)).join(
      "",
    );
  }
  if (typeof value.toString !== "function" || value.toString === Object.prototype.toString) {
    refuseHtml('a value is an object, and would read "[object Object]". Pass one of its fields');
  }
  return write(String(value), false);
}
