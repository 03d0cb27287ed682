// Each function takes the tokens outside all brackets, and gives `undefined` unless it is sure.
import type { Token } from "./tokens.ts";

const continues = /^(?:as|extends|implements|in|instanceof|satisfies)$/;
const startsAnother = /^(?:@|const|do|else|export|for|if|let|switch|try|var|while|with)$/;

export function startsStatement(tokens: Token[], index: number): boolean {
  const previous = tokens[index - 1];
  return !previous || previous.text === ";" || previous.text === "}" ||
    (tokens[index]!.startsLine && previous.endsValue);
}

/** The index of the last token of the statement that goes on at `index`. */
export function endOfStatement(tokens: Token[], index: number): number | undefined {
  for (let token; (token = tokens[index]); index++) {
    if (token.text === ";") return index;
    const next = tokens[index + 1];
    if (token.endsValue && next?.startsLine && next.isWord && !continues.test(next.text)) {
      return index;
    }
    const isKeyword = token.text === "@" || (token.isWord && tokens[index - 1]?.text !== "as");
    if (isKeyword && startsAnother.test(token.text)) return undefined;
  }
}

/** The index of the closing brace of the class whose heading goes on at `index`. */
export function endOfClass(tokens: Token[], index: number): number | undefined {
  for (let angles = 0, token; (token = tokens[index]); index++) {
    if (token.text === "<") angles++;
    else if (token.text === ">") angles--;
    else if (/^(?:class|function|;|<<)$/.test(token.text)) return undefined;
    else if (token.text === "{" && !angles) {
      const isBody = tokens[index - 1]!.text !== "extends" && tokens[index + 1]?.text === "}";
      return isBody ? index + 1 : undefined;
    }
  }
}
