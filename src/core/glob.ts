export const isGlob = (pattern: unknown): pattern is string =>
  typeof pattern === "string" && pattern.includes("*");

/** Whether `text` fits `glob`, in which `*` stands for any run of characters, as in a pointcut. */
export function matchesGlob(glob: string, text: string): boolean {
  let star = -1;
  let resumeAt = 0;
  let inGlob = 0;
  for (let inText = 0; inText < text.length;) {
    if (glob[inGlob] === "*") [star, resumeAt] = [inGlob++, inText];
    else if (glob[inGlob] === text[inText]) [inGlob, inText] = [inGlob + 1, inText + 1];
    else if (star >= 0) [inGlob, inText] = [star + 1, ++resumeAt];
    else return false;
  }
  while (glob[inGlob] === "*") inGlob++;
  return inGlob === glob.length;
}
