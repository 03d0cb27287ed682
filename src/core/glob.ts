import { isString } from "./values.ts";

export const isGlob = (pattern: unknown): pattern is string =>
  isString(pattern) && pattern.includes("*");

/** `*` matches any run of characters. */
export const matchesGlob = (glob: string, text: unknown): boolean =>
  isString(text) &&
  RegExp(`^${glob.replace(/\W/g, (sign) => sign === "*" ? ".*" : "\\" + sign)}$`, "s").test(text);
