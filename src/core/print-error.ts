// The default way to report a failure, which prints no secret.
import { sharedState } from "./copies.ts";

/** The rest of a line after a secret's name, the login in a URL, and a long word with a digit. */
const likelySecret =
  /((?:password|secret|token|key|authorization|cookie)\W? ?[:=]|bearer ).+|(\/\/)[^\s/]+(?=@)|\b(?=\w*\d)\w{24,}/gi;

/** The message and stack. Other fields are left out, since they may hold a whole request. */
function describe(error: unknown): string {
  const { stack = "", message = error } = Object(error);
  // Firefox and Safari leave the message out of the stack.
  const text = stack.includes(message) ? stack : `${message}\n${stack}`.trim();
  return text.replace(likelySecret, "$1$2***");
}

/** Masking code, once it is in use, puts a `describe` here that also knows the calls' secrets. */
export const errorPrinter: { describe: (error: unknown) => string } = /* @__PURE__ */ sharedState(
  "core.errorPrinter",
  { describe },
);

/** An error as text for the console, with secrets masked. It never throws. */
export function describeError(error: unknown): string {
  try {
    return errorPrinter.describe(error);
  } catch {
    return "An unreadable error";
  }
}

export function printError(error: unknown, source: unknown): void {
  console.error(describeError(error), source);
}
