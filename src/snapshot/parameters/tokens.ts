const blank = /\s+|\/\/.*|\/\*[^]*?(?:\*\/|$)/y;
const word = /(?:[\p{ID_Continue}$#\u200c\u200d]|\\u\{[\da-fA-F]+\}|\\u)+/uy;
const quoted = /"(?:[^"\\]|\\[^])*"?|'(?:[^'\\]|\\[^])*'?/y;
const regExp = /\/(?:[^/\\[\n]|\\.|\[(?:[^\]\\\n]|\\.)*\]?)*\/?/y;
const templateText = /[`}](?:[^`\\$]|\\[^]|\$(?!\{))*(?:`|\$\{)?/y;
const punctuation = /\.\.\.|=>|\+\+|--|[^]/y;

/** After these a slash starts a RegExp. After any other word, or a value, it divides. */
const operatorWord = /^(?:return|typeof|void|delete|in|of|instanceof|new|case|else|yield|await)$/;
const endOfValue = /[\p{ID_Continue}$)\]}"'`]$|^(?:\+\+|--|\/.+)$/u;

/**
 * Splits JavaScript into just enough tokens to count brackets. Comments are dropped, and a string,
 * a RegExp or a piece of a template is one token, whatever it holds.
 */
export function* tokensOf(source: string): Generator<string> {
  /** For each open bracket, the token before it, or "`" for the `${` of a template. */
  const open: string[] = [];
  let position = 0;
  let previous = "";
  let isAfterValue = false;
  const read = (pattern: RegExp) => {
    pattern.lastIndex = position;
    const token = pattern.exec(source)?.[0];
    position += token?.length ?? 0;
    return token;
  };
  while (position < source.length) {
    if (read(blank)) continue;
    const next = source[position];
    if (next === "`" || (next === "}" && open.at(-1) === "`")) {
      if (next === "}") open.pop();
      isAfterValue = !read(templateText)!.endsWith("${");
      if (!isAfterValue) open.push("`");
      // As brackets, so that a comma inside `${}` is not taken for one between parameters.
      if (next === "}") yield "}";
      yield previous = isAfterValue ? "``" : "{";
      continue;
    }
    const token: string = (next === "/" && !isAfterValue ? read(regExp) : undefined) ??
      read(word) ?? read(quoted) ?? read(punctuation)!;
    isAfterValue = endOfValue.test(token.length > 64 ? token[0] + token.slice(-2) : token) &&
      (previous === "." || !operatorWord.test(token));
    if (token === "(" || token === "{") open.push(previous);
    else if (token === "}") open.pop();
    else if (token === ")" && /^(?:if|for|while)$/.test(open.pop() ?? "")) isAfterValue = false;
    yield previous = token;
  }
}
