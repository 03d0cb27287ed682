export interface Token {
  /** Empty for a string, number, template or RegExp. */
  readonly text: string;
  readonly end: number;
  /** The brackets around it. A bracket does not count itself. */
  readonly depth: number;
  /** A name or keyword, though not one after a dot. */
  readonly isWord: boolean;
  readonly startsLine: boolean;
  /** Whether an expression could end with it. */
  readonly endsValue: boolean;
}

const space = /(?:\s+|\/\/.*|\/\*[^]*?\*\/|^#!.*)/y;
const word = /[#$_\p{ID_Start}][$\u200c\u200d\p{ID_Continue}]*/uy;
const literal = /\d[\w.]*|"[^"\\\n]*(?:\\\r?[^][^"\\\n]*)*"|'[^'\\\n]*(?:\\\r?[^][^'\\\n]*)*'/y;
const template = /[`}][^`\\$]*(?:(?:\\[^]|\$(?!\{))[^`\\$]*)*(?:`|\$\{)/y;
const regExp = /\/(?:[^/\\[\n]|\\.|\[(?:[^\]\\\n]|\\.)*\])+\/\w*/y;
const punctuation = /=>|\+\+|--|\.\.\.|<<|[=!]==?|[^"'`\\]/y;
const needsMore = new RegExp(
  "^(?:abstract|as|await|case|class|const|declare|default|delete|do|else|export|extends|function|" +
    "implements|import|in|infer|instanceof|is|keyof|let|new|of|readonly|return|satisfies|throw|" +
    "typeof|unique|var|void|yield)$",
);
/** After these, only a parser can tell a RegExp from a division. */
const unclear = /^(?:[}>]|abstract|as|declare|infer|is|keyof|let|of|readonly|satisfies|unique)$/;

/**
 * The tokens of JavaScript or TypeScript, down to `maxDepth` brackets. It never guesses: at JSX, or
 * anything else that it cannot be sure of, it stops.
 */
export function tokenize(
  source: string,
  maxDepth: number,
  mayHaveJsx: boolean,
): { tokens: Token[]; stop: "end" | "unclosed" | "unsure" } {
  const tokens: Token[] = [];
  const open: ("bracket" | "condition" | "template")[] = [];
  let position = 0;
  let previous: Token | undefined;
  const take = (pattern: RegExp): string | undefined => {
    pattern.lastIndex = position;
    if (!pattern.test(source)) return undefined;
    return source.slice(position, position = pattern.lastIndex);
  };

  function next(startsLine: boolean): Token | undefined {
    const token = (text: string, endsValue: boolean, isWord = false): Token => ({
      text,
      end: position,
      depth: open.length,
      isWord,
      startsLine,
      endsValue,
    });
    const character = source[position];
    const before = previous?.text ?? "";
    const followsValue = previous?.endsValue ?? false;
    let text;
    if ((text = take(word))) {
      if (before === ".") return token(text, true);
      return token(text, !needsMore.test(text) || (text === "const" && before === "as"), true);
    }
    if (take(literal)) return token("", true);
    if (character === "`" || (character === "}" && open.at(-1) === "template")) {
      if (character === "}") open.pop();
      if (!(text = take(template))) return undefined;
      const part = token("", text.endsWith("`"));
      if (!part.endsValue) open.push("template");
      return part;
    }
    if (character === "/") {
      if (unclear.test(before) && (previous!.isWord || before.length === 1)) return undefined;
      if (!followsValue) return take(regExp) ? token("", true) : undefined;
    }
    if (character === "<" && mayHaveJsx && !followsValue) return undefined;
    if (!(text = take(punctuation))) return undefined;
    if (")]}".includes(text)) {
      return open.length ? token(text, open.pop() === "bracket") : undefined;
    }
    const mark = token(text, followsValue && !startsLine && /^(?:\+\+|--|!)$/.test(text));
    if ("([{".includes(text)) {
      const isCondition = text === "(" && previous?.isWord &&
        /^(?:if|for|while|with)$/.test(before);
      open.push(isCondition ? "condition" : "bracket");
    }
    return mark;
  }

  for (;;) {
    let startsLine = false;
    for (let gap; (gap = take(space));) startsLine ||= /[\n\r\u2028\u2029]/.test(gap);
    if (position >= source.length) return { tokens, stop: open.length ? "unclosed" : "end" };
    const token = next(startsLine);
    if (!token) return { tokens, stop: "unsure" };
    if (token.depth <= maxDepth) tokens.push(token);
    // `for await (` opens a condition as `for (` does.
    if (token.text !== "await" || previous?.text !== "for") previous = token;
  }
}
