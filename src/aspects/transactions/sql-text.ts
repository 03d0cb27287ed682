// What a piece of SQL does to the transaction in which it is sent, by PostgreSQL's lexical rules.
import { anyOf } from "../../support/values.ts";

/**
 * `"rollback"` ends it and does nothing more. `"escape"` commits it, or goes on after its end.
 * `"write"` changes rows.
 */
export type Effect = "rollback" | "escape" | "write" | undefined;

const TOKEN = /* @__PURE__ */ anyOf([
  /--[^\n\r]*/,
  /\/\*/,
  /e'/,
  /'[^']*'?/,
  /"[^"]*"?/,
  /\$(?:[a-z_\x80-\uffff][\w\x80-\uffff]*)?\$/,
  /[\w\x80-\uffff][\w$\x80-\uffff]*/,
  /;/,
], "gi");
/** As many as tell `rollback work to` from `rollback work`. */
const LEADING_WORDS = 3;

/** Block comments nest. */
function endOfComment(text: string, from: number): number {
  const mark = /\/\*|\*\//g;
  mark.lastIndex = from;
  for (let depth = 1; depth;) {
    const found = mark.exec(text);
    if (!found) return text.length;
    depth += found[0] === "/*" ? 1 : -1;
  }
  return mark.lastIndex;
}

/** In `E'...'`, a backslash can hide a quote. One pattern for all of it would overflow the stack. */
function endOfEscapeString(text: string, from: number): number {
  const mark = /\\[^]|''?/g;
  mark.lastIndex = from;
  for (let found; (found = mark.exec(text));) if (found[0] === "'") return mark.lastIndex;
  return text.length;
}

function endOfDollarQuote(text: string, tag: string, from: number): number {
  const closing = text.indexOf(tag, from);
  return closing < 0 ? text.length : closing + tag.length;
}

/** The first words of each statement, in lower case. */
function leadingWords(text: string): string[][] {
  const statements: string[][] = [[]];
  const lastSemicolon = text.lastIndexOf(";");
  let isInBody = false;
  TOKEN.lastIndex = 0;
  for (let found; (found = TOKEN.exec(text));) {
    const [token] = found;
    const words = statements.at(-1)!;
    if (token === ";") {
      // A routine's or trigger's BEGIN ... END has statements of its own, and END commits nothing.
      if (isInBody && words[0] === "end") isInBody = words.splice(0).length > 1;
      if (words.length) statements.push([]);
    } else if (token === "/*") TOKEN.lastIndex = endOfComment(text, TOKEN.lastIndex);
    else if (token[0] === "$") TOKEN.lastIndex = endOfDollarQuote(text, token, TOKEN.lastIndex);
    else if (/^e'/i.test(token)) TOKEN.lastIndex = endOfEscapeString(text, TOKEN.lastIndex);
    else if (!token.startsWith("--")) {
      if (words[0] === "create" && /^begin$/i.test(token)) isInBody = true;
      if (words.length < LEADING_WORDS) words.push(token.toLowerCase());
      else if (found.index > lastSemicolon) break;
    }
  }
  if (isInBody && statements.at(-1)![0] === "end") statements.pop();
  return statements.filter((words) => words.length);
}

function effectOfOne([first, ...rest]: string[]): Effect {
  switch (first) {
    case "rollback":
    case "abort":
      return rest.includes("to") ? undefined : "rollback";
    case "commit":
      return "escape";
    case "end":
      // Other dialects have END IF and the like.
      return !rest[0] || /^(?:work|transaction|and)$/.test(rest[0]) ? "escape" : undefined;
    case "prepare":
      return rest[0] === "transaction" && rest[1] !== "as" ? "escape" : undefined;
    case "insert":
    case "update":
    case "delete":
    case "merge":
      return "write";
  }
}

export function effectOf(text: string): Effect {
  const effects = leadingWords(text).map(effectOfOne);
  if (effects.includes("escape") || effects.slice(0, -1).includes("rollback")) return "escape";
  return effects.at(-1);
}
