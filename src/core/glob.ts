export const isGlob = (pattern: unknown): pattern is string =>
  typeof pattern === "string" && pattern.includes("*");

/** `*` matches any run of characters. Unlike a RegExp, this never backtracks. */
export function matchesGlob(glob: string, text: string): boolean {
  const [head, ...parts] = glob.split("*") as [string, ...string[]];
  const tail = parts.pop();
  if (tail === undefined) return glob === text;
  let position = head.length;
  for (const part of parts) {
    position = text.indexOf(part, position);
    if (position < 0) return false;
    position += part.length;
  }
  return text.startsWith(head) && text.slice(position).endsWith(tail);
}
