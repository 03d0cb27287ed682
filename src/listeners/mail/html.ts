import { sharedState } from "../../core/internal.ts";
import { received } from "../../support/options/mod.ts";
import { refuseHtml } from "./errors.ts";
import { parseTemplate, type Part } from "./html-template.ts";

const trusted = /* @__PURE__ */ sharedState("mail.trusted", new WeakSet<object>());

/** Safe markup, from {@link html} or {@link trustedHtml}. */
export class Html {
  readonly #markup: string;

  constructor(markup: string) {
    this.#markup = markup;
    trusted.add(this);
  }

  /** Whether `value` is such markup. Parsed JSON never is, whatever its fields. */
  static is(value: unknown): value is Html {
    return trusted.has(value as object);
  }

  /** The markup. */
  toString(): string {
    return this.#markup;
  }
}

const maxDepth = 100;
const templates = new WeakMap<TemplateStringsArray, Part[]>();

/**
 * A template tag that builds HTML and escapes each value for its position: text, attribute, URL or
 * style. Nested fragments stay markup, arrays are joined, and `null`, `undefined` and `false` give
 * nothing.
 *
 * @remarks
 * - In text, a nested `html` fragment stays markup. In a comment or an attribute it is escaped too,
 *   and missing quotes are added.
 * - In a URL, a value may bring the schemes `http`, `https`, `mailto`, `tel`, `sms` and `cid`, and
 *   in `src` a base64 bitmap. Another scheme, or a leading `//`, gives `about:invalid`. The
 *   template itself may name any but `javascript`, `vbscript` and `data`. Where a link leads is not
 *   judged.
 * - After `?name=`, a value is percent-encoded, though an existing `%41` is left alone.
 * - In a style, colours, lengths and keywords pass, and anything else gives `invalid`.
 * - No escaping is safe in `onclick` and the like, `srcdoc`, a script, or the name of a tag or an
 *   attribute. A value there throws, as does a template that ends inside a tag.
 *
 * Arrays and other iterables are joined, up to 100 deep. `null`, `undefined` and `false` give
 * nothing, so `${isNew && fragment}` works. A date gives its ISO form. A promise, a function or an
 * object with no `toString` of its own throws.
 *
 * @throws if a value stands where no escaping is safe, as in a script, `onclick` or a tag name.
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
 * Marks a string as HTML that needs no escaping. Never pass it a user's text.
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

const entities: Record<string, string> = {
  "&": "&amp;",
  "<": "&lt;",
  ">": "&gt;",
  '"': "&quot;",
  "'": "&#39;",
};
const urlAttribute = /^(.*:)?(href|src|srcset|action|formaction|background|poster|cite|data)$/;
const harmlessScheme = /^(https?|mailto|tel|sms|cid):/i;
const inlineImage = /^data:image\/(png|gif|jpeg|webp|avif);base64,/i;

function escapeText(text: string): string {
  return text.replace(/[&<>"']/g, (character) => entities[character]!);
}

/** Lets colours, lengths and keywords through, and nothing that could start a rule or load a URL. */
function escapeStyle(text: string): string {
  const withoutColours = text.replace(/\b(rgb|hsl)a?\([\d\s.,%/]{0,60}\)/gi, "");
  return /^[\p{L}\p{N} #%.,+_-]*$/u.test(withoutColours) ? text : "invalid";
}

/** An attribute's whole value: `around` is the author's text, with one of `values` in each gap. */
function escapeAttribute(name: string, around: string[], values: string[]): string {
  const isUrl = urlAttribute.test(name);
  let written = around[0]!;
  let read = written;
  values.forEach((value, index) => {
    const isParameter = isUrl && around[index]!.endsWith("=") && /[?#]/.test(read);
    const text = name === "style" ? escapeStyle(value) : isParameter ? encodeQuery(value) : value;
    written += escapeText(text) + around[index + 1];
    read += text + around[index + 1];
  });
  return isUrl && !isHarmless(name, asBrowsersRead(read), asBrowsersRead(around[0]!))
    ? "about:invalid"
    : written;
}

function isHarmless(name: string, url: string, authored: string): boolean {
  if (harmlessScheme.test(url) || (name === "src" && inlineImage.test(url))) return true;
  // The author may choose another scheme, such as an app's, unless it runs what follows.
  if (/^[a-z][\w+.-]*:/i.test(authored)) return !/^(javascript|vbscript|data):/i.test(authored);
  // An entity can hide a colon. Two slashes or backslashes name a file share in Outlook.
  return !/^([^/?#]*[:&]|[/\\]{2})/.test(url);
}

/** Browsers skip spaces and control characters before a scheme, and line breaks inside it. */
function asBrowsersRead(url: string): string {
  return url.replace(/[\p{Cc} ]+/gu, "");
}

/** Leaves `%41` alone, so that a value which its caller has encoded is not encoded twice. */
function encodeQuery(value: string): string {
  return encodeURIComponent(value.replace(/\p{Cs}/gu, "\ufffd")).replace(
    /%25(?=[\da-f]{2})/gi,
    "%",
  );
}
