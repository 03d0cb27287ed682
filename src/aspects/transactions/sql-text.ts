// What a piece of SQL does to the transaction in which it is sent.
import { anyOf } from "../../support/values.ts";
import type { Dialect } from "./mode.ts";

/**
 * `"rollback"` ends it and does nothing more. `"escape"` commits it, or goes on after its end.
 * Before an `"implicit commit"`, MySQL commits unasked. `"write"` changes rows.
 */
export type Effect = "rollback" | "escape" | "implicit commit" | "write" | undefined;

const WORD = /[\w\x80-\uffff][\w$\x80-\uffff]*/;
/** PostgreSQL's lexical rules, which serve for SQLite too. */
const TOKEN = /* @__PURE__ */ anyOf([
  /--[^\n\r]*/,
  /\/\*/,
  /e'/,
  /'[^']*'?/,
  /"[^"]*"?/,
  /\$(?:[a-z_\x80-\uffff][\w\x80-\uffff]*)?\$/,
  WORD,
  /;/,
], "gi");
/** MySQL runs what is in a comment that starts with `/*!`, so only that mark is skipped. */
const MYSQL_TOKEN = /* @__PURE__ */ anyOf([
  /(?:--(?=\s|$)|#)[^\n]*/,
  /\/\*(?:m?!\d*)?/,
  /['"]/,
  /`[^`]*`?/,
  WORD,
  /;/,
], "gi");
/** From MySQL's manual, "Statements That Cause an Implicit Commit", by their first words. */
const IMPLICIT_COMMIT = /* @__PURE__ */ anyOf([
  /^(?:create|drop)\b(?! (?:or replace )?temporary\b| prepare\b)/,
  /^(?:alter|rename|truncate|grant|revoke|install|uninstall|import|begin|start|stop|change)\b/,
  /^(?:lock|unlock|cache|check|optimize|repair|flush|reset|load index)\b/,
  /^analyze (?:\w+ )?tables?\b/,
  /^set (?:password|(?:session |local )?autocommit)\b/,
], "");
/** Enough for `create or replace temporary`. */
const LEADING_WORDS = 4;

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

/** A backslash can hide a quote. One pattern for the whole string would overflow the stack. */
function endOfEscapeString(text: string, quote: string, from: number): number {
  const mark = quote === "'" ? /\\[^]|''?/g : /\\[^]|""?/g;
  mark.lastIndex = from;
  for (let found; (found = mark.exec(text));) if (found[0] === quote) return mark.lastIndex;
  return text.length;
}

function endOf(text: string, tag: string, from: number): number {
  const closing = text.indexOf(tag, from);
  return closing < 0 ? text.length : closing + tag.length;
}

/** Where the text goes on, if `token` starts a comment or a string that is to be skipped. */
function skip(text: string, token: string, from: number, isMysql: boolean): number | undefined {
  if (token === "/*") return isMysql ? endOf(text, "*/", from) : endOfComment(text, from);
  if (/^(?:--|#|\/\*)/.test(token)) return from;
  if (token[0] === "$") return endOf(text, token, from);
  if ((isMysql ? /^['"]/ : /^e'/i).test(token)) return endOfEscapeString(text, token.at(-1)!, from);
}

/** The first words of each statement, in lower case. */
function leadingWords(text: string, isMysql: boolean): string[][] {
  const statements: string[][] = [[]];
  const lastSemicolon = text.lastIndexOf(";");
  let isInBody = false;
  const tokens = isMysql ? MYSQL_TOKEN : TOKEN;
  tokens.lastIndex = 0;
  for (let found; (found = tokens.exec(text));) {
    const [token] = found;
    const words = statements.at(-1)!;
    const skipped = skip(text, token, tokens.lastIndex, isMysql);
    if (skipped !== undefined) tokens.lastIndex = skipped;
    else if (token === ";") {
      // A routine's or trigger's BEGIN ... END has statements of its own, and END commits nothing.
      if (isInBody && words[0] === "end") isInBody = words.splice(0).length > 1;
      if (words.length) statements.push([]);
    } else {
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

export function effectOf(text: string, dialect?: Dialect): Effect {
  const isMysql = dialect === "MySQL";
  const statements = leadingWords(text, isMysql);
  if (isMysql && statements.some((words) => IMPLICIT_COMMIT.test(words.join(" ")))) {
    return "implicit commit";
  }
  const effects = statements.map(effectOfOne);
  if (effects.includes("escape") || effects.slice(0, -1).includes("rollback")) return "escape";
  return effects.at(-1);
}
