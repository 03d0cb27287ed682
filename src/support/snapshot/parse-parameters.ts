export interface Parameters {
  /** By position. A destructured parameter has no name. */
  readonly names: readonly (string | undefined)[];
  readonly rest?: string | undefined;
  /** Whether the source reads like the work of a minifier, so that the names say nothing. */
  readonly isMinified?: boolean;
}

/** A constructor may stand at the end of a long class. */
const maxSourceLength = 1_048_576;
const madeUpName = /^(?:[a-z]|_x?\d*|.*_\d+)$/;
const forwardsArguments = /\bthis, ?(?:\w+\()?arguments\b/;
/** An async method compiled for an old target has its parameters on an inner generator. */
const loweredAsync = /\(this, ?arguments, ?(?:void 0, ?)?(?=function ?\*)/;
const isIdentifier = (token = "") => /^[\p{ID_Start}$_\\]/u.test(token);

/** Reads the parameter names from a function's source, as `toString` gives it. */
export function parseParameters(fullSource: string): Parameters {
  const source = fullSource.slice(0, maxSourceLength);
  const woven = wovenParameters(source);
  if (woven) return woven;
  const written = writtenParameters(source);
  return looksMinified(written, source) ? { ...written, isMinified: true } : written;
}

/** A minifier leaves one or two characters of a name. People also write `id`, `to` and `db`. */
export const isMeaningless = (name: string | undefined): boolean =>
  name === undefined || /^(?!id$|to$|db$|fn$|ms$|ip$|tx$|by$|on$|at$|op$|cb$|ns$)..?$/.test(name);

function looksMinified({ names, rest }: Parameters, source: string): boolean {
  const all = [...names, rest].filter((name) => name !== undefined);
  const head = source.slice(0, maxHeadLength);
  // What is left of a wrapper's `(...args)`.
  const hasNames = all.length > 0 || /^[^(]*\(\.\.\.[\w$]\)/.test(head);
  if (!hasNames || !all.every(isMeaningless)) return false;
  if (/\b(?:const|let|var) [\w$]{4}/.test(source)) return false;
  // Bun prints all code afresh, so its spaces tell nothing.
  return "Bun" in globalThis || /^[^{]*?(?:\)\{|\S=>\S)/.test(head);
}

function writtenParameters(source: string): Parameters {
  const names: (string | undefined)[] = [];
  let rest: string | undefined;
  let depth = 0;
  let isInList = false;
  let isInClass = false;
  let isClass = false;
  let previous = "";
  let beforePrevious = "";
  for (const token of tokensOf(source)) {
    if (depth === 0 && token === "=>") return { names: [unescaped(previous)] };
    if (depth === 0 && previous === "class" && token !== "(") isClass = isInClass = true;
    if (isInClass && depth === 1 && token === "(" && isConstructorKey(previous, beforePrevious)) {
      isInClass = false;
      depth = 0;
    }
    if (isInList && depth === 1) {
      if (token === ")") break;
      if (previous === "...") rest = isIdentifier(token) ? unescaped(token) : undefined;
      else if ((previous === "(" || previous === ",") && token !== "...") {
        names.push(isIdentifier(token) ? unescaped(token) : undefined);
      }
    }
    if (token === "(" && depth === 0 && !isInClass) isInList = true;
    if (token === "(" || token === "[" || token === "{") depth++;
    else if (token === ")" || token === "]" || token === "}") depth--;
    beforePrevious = previous;
    previous = token;
  }
  // Spies and compilers make up names to keep the `length` of the function that they wrap.
  const mayBeMadeUp = !isClass && names.every((name) => madeUpName.test(name ?? ""));
  if (mayBeMadeUp && forwardsArguments.test(source)) {
    const inner = loweredAsync.exec(source);
    return inner ? writtenParameters(source.slice(inner.index + inner[0].length)) : { names: [] };
  }
  return telling({ names, rest });
}

const maxHeadLength = 1000;
/** The end of a function's own parameter list, or the pattern that a woven generator has in its own. */
const listEnd = /^[^()]*(?:\([^()]*(?:\)\s*(?:=>)?|\.\.\.\s*\{(?:[^()]*\(\(?[\w$]+\)?\s*=>)?)|=>)/;

/** Woven code starts with a string such as `"woven(user,password)"`, which a minifier keeps. */
function wovenParameters(source: string): Parameters | undefined {
  const start = /^class\b/.test(source) ? source.search(/\bconstructor\s*\(/) : 0;
  const head = start < 0 ? "" : source.slice(start, start + maxHeadLength);
  const found = /["'`]woven\(([^)]*)\)/.exec(head);
  // With a second list before it, it belongs to a function within this one.
  if (!found || /\)|=>/.test(head.slice(0, found.index).replace(listEnd, ""))) return undefined;
  const names = unescaped(found[1]!).split(",").map((name) => name || undefined);
  const rest = names.at(-1)?.startsWith("...") ? names.pop()!.slice(3) : undefined;
  return telling({ names, rest });
}

/** `(...args)` says nothing about what the arguments are. */
export function telling({ names, rest }: Parameters): Parameters {
  const isVague = !names.length && /^_*(?:args?\d*|arguments_?|.)$/.test(rest ?? "");
  return { names, rest: isVague ? undefined : rest };
}

/** Not a static method of that name, nor `new this.constructor(…)` in a field. */
function isConstructorKey(token: string, before: string): boolean {
  return /^["']?constructor["']?$/.test(token) && before !== "." && before !== "static";
}

/** Compilers write letters outside ASCII as escapes. */
function unescaped(name: string): string {
  return name.replace(
    /\\u(?:\{([\da-f]+)\}|([\da-f]{4}))/gi,
    (_, long, short) => String.fromCodePoint(parseInt(long ?? short, 16)),
  );
}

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
function* tokensOf(source: string): Generator<string> {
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
