import { addFields } from "./fields.ts";
import type { Json, JsonObject } from "./json.ts";
import { readQuietly } from "./summaries.ts";
import type { Walk } from "./walk.ts";

/** Not always enumerable: those of `cause`, AggregateError and SuppressedError. */
const errorKeys = ["code", "cause", "errors", "error", "suppressed"];

export function readError(walk: Walk, error: object, className: string): JsonObject {
  walk.secrets.takeEchoesFrom(error);
  const name = readQuietly(error, "name");
  const json: JsonObject = className && className !== name ? { $type: walk.note(className) } : {};
  // No password may wipe out the name: not a weak one such as "Error", nor the class's own name.
  if (className && name === className) json.name = walk.note(className);
  else json.name = typeof name === "string" ? walk.text(name, 256, 8) : "Error";
  const message = readQuietly(error, "message") ?? "";
  json.message = walk.child("message", message);
  walk.budget -= 32;
  const stack = readQuietly(error, "stack");
  if (typeof stack === "string") json.stack = readStack(walk, stack, message, json.message);

  const keys = Object.keys(error).filter((key) => !/^(?:name|message|stack)$/.test(key));
  const hidden = errorKeys.filter((key) => Object.hasOwn(error, key) && !keys.includes(key));
  return addFields(walk, error, hidden.concat(keys), json);
}

/**
 * A stack repeats the message. That part is shown just as the message was, so that a long one
 * leaves room for the frames, and one that `redact` masks is masked here too.
 */
function readStack(walk: Walk, stack: string, message: unknown, shown: Json): Json {
  const start = stack.slice(0, 256).indexOf(": ") + 2;
  if (shown === message || typeof message !== "string" || !stack.startsWith(message, start)) {
    return walk.child("stack", stack);
  }
  const frames = walk.child("stack", stack.slice(start + message.length));
  return walk.text(stack.slice(0, start), 256, 8) + walk.note(String(shown)) + frames;
}
