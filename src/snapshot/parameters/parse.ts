import { tokensOf } from "./tokens.ts";

export interface Parameters {
  /** By position. A destructured parameter has no name. */
  readonly names: readonly (string | undefined)[];
  readonly rest?: string | undefined;
}

const maxSourceLength = 65_536;
const madeUpName = /^(?:[a-z]|_x?\d*|.*_\d+)$/;
const forwardsArguments = /\bthis, ?(?:\w+\()?arguments\b/;
/** An async method compiled for an old target has its parameters on an inner generator. */
const loweredAsync = /\(this, ?arguments, ?(?:void 0, ?)?(?=function ?\*)/;
const isIdentifier = (token = "") => /^[\p{ID_Start}$_\\]/u.test(token);

/** Reads the parameter names from a function's source, as `toString` gives it. */
export function parseParameters(fullSource: string): Parameters {
  const source = fullSource.slice(0, maxSourceLength);
  const names: (string | undefined)[] = [];
  let rest: string | undefined;
  let depth = 0;
  let isInList = false;
  let isInClass = false;
  let previous = "";
  for (const token of tokensOf(source)) {
    if (depth === 0 && token === "=>") return { names: [unescaped(previous)] };
    if (depth === 0 && previous === "class" && token !== "(") isInClass = true;
    if (isInClass && depth === 1 && previous === "constructor" && token === "(") {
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
    previous = token;
  }
  // Spies and compilers make up names to keep the `length` of the function that they wrap.
  if (names.every((name) => madeUpName.test(name ?? "")) && forwardsArguments.test(source)) {
    const inner = loweredAsync.exec(source);
    return inner ? parseParameters(source.slice(inner.index + inner[0].length)) : { names: [] };
  }
  // `(...args)` says nothing about what the arguments are.
  const isVague = !names.length && /^_*(?:args?\d*|arguments_?|.)$/.test(rest ?? "");
  return { names, rest: isVague ? undefined : rest };
}

/** Compilers write letters outside ASCII as escapes. */
function unescaped(name: string): string {
  return name.replace(
    /\\u(?:\{([\da-f]+)\}|([\da-f]{4}))/gi,
    (_, long, short) => String.fromCodePoint(parseInt(long ?? short, 16)),
  );
}
