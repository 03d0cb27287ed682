import { parse, type ParserOptions, type ParserPlugin } from "@babel/parser";
import type { File } from "@babel/types";

/** Whatever a runtime or bundler might accept is accepted here. */
const options: ParserOptions = {
  sourceType: "unambiguous",
  allowReturnOutsideFunction: true,
  allowNewTargetOutsideFunction: true,
  allowUndeclaredExports: true,
  attachComment: false,
  // So that the range of an expression includes its parentheses.
  createParenthesizedExpressions: true,
};

const proposals: ParserPlugin[] = [
  "decoratorAutoAccessors",
  "deferredImportEvaluation",
  "deprecatedImportAssert",
  "explicitResourceManagement",
  "sourcePhaseImports",
];

export const isTypeScript = (path: string): boolean => /\.[cm]?tsx?$/.test(path);

/** Throws a `SyntaxError` that gives the line and column. */
export function parseModule(source: string, path: string): File {
  const language: ParserPlugin[] = isTypeScript(path) ? ["typescript"] : [];
  // In a .ts file, `<T>value` is a cast.
  if (!/\.[cm]?ts$/.test(path)) language.push("jsx");
  const parseWith = (decorators: ParserPlugin): File =>
    parse(source, { ...options, plugins: [...language, ...proposals, decorators] });
  try {
    return parseWith("decorators-legacy");
  } catch (error) {
    if (!source.includes("@")) throw error;
    try {
      return parseWith("decorators");
    } catch {
      throw error;
    }
  }
}

/** What an ES module imports before it runs. Nothing for CommonJS, or if it cannot be parsed. */
export function staticImportsOf(source: string, path: string): string[] | undefined {
  if (!/\b(?:import|export)\b/.test(source)) return undefined;
  try {
    const { sourceType, body } = parseModule(source, path).program;
    const isType = (node: object): boolean =>
      ["importKind", "exportKind"].some((kind) => Reflect.get(node, kind) === "type");
    const statements = body.filter((node) => /^(?:Import|Export)/.test(node.type) && !isType(node));
    if (sourceType !== "module" || statements.length === 0) return undefined;
    return statements.flatMap((node) => "source" in node && node.source ? node.source.value : []);
  } catch {
    // The runtime reports it.
    return undefined;
  }
}

const blank = /\s+|\/\/.*|\/\*[^]*?\*\//y;

/** Where the next token starts, past spaces and comments. */
export function nextToken(source: string, position: number): number {
  for (blank.lastIndex = position; blank.test(source);) position = blank.lastIndex;
  return position;
}

/** Where one of `marks` next stands outside a comment. No string may lie on the way. */
export function nextMark(source: string, position: number, marks: string): number {
  position = nextToken(source, position);
  while (position < source.length && !marks.includes(source[position]!)) {
    position = nextToken(source, position + 1);
  }
  return position;
}
