import {
  formatEntries,
  formatValue,
  isErrorSnapshot,
  printable,
} from "../../support/snapshot/internal.ts";
import type { Json } from "../../support/snapshot/mod.ts";
import type { Fields } from "./logger.ts";

/** `Users.login(user: "ada", password: ***) → true in 1.2 ms`, and below it any stack. */
export function formatCall(message: string, fields: Fields): string {
  const { args, result, error, durationMs, slow, context, history } = fields;
  const name = message.replace(/ (?:started|returned|threw)$/, "");
  let text = `${name}(${formatEntries(args as Fields)})`;
  if (durationMs === undefined) text += " started";
  else if (fields.errorLoggedIn) text += ` threw the error above after ${durationMs} ms`;
  else if (error !== undefined) text += ` threw ${formatValue(error)} after ${durationMs} ms`;
  else text += `${result === undefined ? "" : ` → ${formatValue(result)}`} in ${durationMs} ms`;
  if (slow) text += " (slow)";
  if (context) text += ` ${formatValue(context)}`;
  return withDetails(text, error, history);
}

/** Any message and fields on one line, and below it the stack of the field `error`. */
export function formatLine(message: string, { history, ...fields }: Fields): string {
  return withDetails(`${message} ${formatValue(fields)}`, fields.error, history);
}

/** Lines after the first are indented, so that none looks like the start of another record. */
function withDetails(text: string, error: Json | undefined, history: Json | undefined): string {
  const lines = [text, ...stackLines(error)];
  if (Array.isArray(history)) {
    lines.push("  Call history:", ...history.map((line) => `    ${String(line).trim()}`));
  }
  return lines.map(printable).join("\n");
}

function stackLines(error: Json | undefined, label?: string): string[] {
  if (!isErrorSnapshot(error)) return [];
  const { name, message, stack, cause, errors, error: first, suppressed } = error;
  // A stack begins with the message, in which any line may look like a frame.
  const text = typeof stack === "string" ? stack : "";
  const header = `${name}: ${message}`;
  const frames = text.slice(text.startsWith(header) ? header.length : 0).split("\n")
    .filter((line) => /^\s+at |@.*:\d+$/.test(line));
  return [
    ...label && frames.length ? [`  ${label} ${name}: ${JSON.stringify(message)}`] : [],
    ...frames.map((frame) => `    ${frame.trim()}`),
    ...stackLines(cause, "Caused by"),
    ...[errors, first, suppressed].flat().flatMap((each) => stackLines(each, "Along with")),
  ];
}
