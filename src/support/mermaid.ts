/**
 * Text for a quoted label in a Mermaid flowchart. Any other sign could end the label, or be read as
 * HTML or Markdown. Mermaid looks for `$$`, `\n` and `fa:fa-` even after it has decoded them, so a
 * zero-width space breaks those up.
 */
export const escapeLabel = (text: string): string =>
  text.replace(/\$(?=\$)|\\(?=n)|:(?=fa-)/g, "$&\u200b")
    .replace(/[^\p{L}\p{N} .]|(?<=www|^\d+)\./giu, (mark) => `#${mark.codePointAt(0)};`);
