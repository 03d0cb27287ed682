import { tokenize } from "./tokens.ts";

const functionValue = /^= (?:async )?(?:function |\( \) => |\S+ => )/;

/** The functions in a class's text that are on no prototype, and so are out of reach. */
export function hiddenMembers(classText: string): { name: string; reason: "private" | "field" }[] {
  const tokens = tokenize(classText, 1, false).tokens;
  const body = tokens.slice(tokens.findLastIndex(({ text, depth }) => text === "{" && !depth) + 1);
  return body.flatMap(({ text: name, isWord }, index): ReturnType<typeof hiddenMembers> => {
    if (!isWord) return [];
    const rest = body.slice(index + 1, index + 6).map(({ text }) => text + " ").join("");
    const isField = functionValue.test(rest);
    if (name[0] === "#") return isField || rest[0] === "(" ? [{ name, reason: "private" }] : [];
    return isField && body[index - 1]?.text !== "static" ? [{ name, reason: "field" }] : [];
  });
}
