// Takes defaults and patterns out of a parameter list, so that a function can hand its call over
// before any of the user's code has run. Types, modifiers and decorators stay where they are.
import type { Function as FunctionNode, Node } from "@babel/types";
import type { Edits, Range } from "./edits.ts";
import { nextMark } from "./parse.ts";
import { namesIn } from "./survey.ts";

export interface Parameter {
  readonly node: Node;
  /** A name or a pattern. */
  readonly target: Node;
  readonly fallback: Node | undefined;
  readonly isRest: boolean;
}

/** Without TypeScript's `this`. */
export function parametersOf({ params }: FunctionNode): Parameter[] {
  return params.filter((node) => node.type !== "Identifier" || node.name !== "this").map((node) => {
    const inner = node.type === "TSParameterProperty" ? node.parameter : node;
    if (inner.type === "AssignmentPattern") {
      return { node, target: inner.left, fallback: inner.right, isRest: false };
    }
    const isRest = inner.type === "RestElement";
    return { node, target: isRest ? inner.argument : inner, fallback: undefined, isRest };
  });
}

export const isPattern = ({ target }: Parameter): boolean => target.type !== "Identifier";

export const runsCode = (parameter: Parameter): boolean =>
  isPattern(parameter) || !!parameter.fallback;

/** TypeScript fills such a field from the list, so the defaults have to stay in it. */
export const hasFieldWithDefault = (parameters: Parameter[]): boolean =>
  parameters.some(({ node, fallback }) => node.type === "TSParameterProperty" && fallback);

/** The pieces of code that stand in for a parameter list. Use `declaration` or `setup`, not both. */
export interface Flattened {
  /** What is left in the list, as arguments: `a,$cw1,...rest`. */
  readonly names: string[];
  /** The list as it was, without types. */
  readonly declaration: string;
  /** An expression that applies the defaults and patterns and gives `null`. Empty if there are none. */
  readonly setup: string;
  /** The names that `setup` assigns, which have yet to be declared. */
  readonly variables: string[];
}

/** `(a, { b } = {}, c = 1)` becomes `(a, $cw1 = void 0, c = void 0)`, which has the same `length`. */
export function flatten(node: FunctionNode, edits: Edits, prefix: string): Flattened {
  const parameters = parametersOf(node);
  const isMoved = !hasFieldWithDefault(parameters) && parameters.some(runsCode);
  let end = isMoved ? listStartOf(node, edits.source) : 0;
  const pieces = parameters.map((parameter, index) => {
    const { target, fallback, isRest } = parameter;
    const breaks = isMoved ? takeBreaks(end, parameter.node.start!, edits) : "";
    end = parameter.node.end!;
    const name = target.type === "Identifier" ? target.name : prefix + index;
    const pattern = isPattern(parameter) && edits.take(rangeOf(parameter, edits.source), name);
    const value = fallback && isMoved && edits.take(fallback, "void 0");
    const dots = isRest ? "..." : "";
    const setup = pattern
      ? `${isRest ? "" : destructuringCheck(parameter, name)}(${pattern}=${
        value ? `${name}===void 0?${value}:` : ""
      }${name}),`
      : value && `${name}===void 0&&(${name}=${value}),`;
    return {
      name: dots + name,
      declaration: breaks + dots + (pattern || name) + (value ? `=${value}` : ""),
      setup: breaks + (setup || ""),
    };
  });
  const lastBreaks = isMoved ? takeBreaks(end, nextMark(edits.source, end, ")"), edits) : "";
  return {
    names: pieces.map(({ name }) => name),
    declaration: pieces.map(({ declaration }) => declaration).join() + lastBreaks,
    setup: isMoved ? `${pieces.map(({ setup }) => setup).join("")}${lastBreaks}null` : "",
    variables: parameters.filter(isPattern).flatMap(({ target }) => namesIn(target)),
  };
}

/**
 * An engine's error for a value that cannot be destructured would show our name for it. So such a
 * value goes to a function with a pattern of the same kind, which throws what the original would.
 */
function destructuringCheck({ target, fallback }: Parameter, name: string): string {
  const [isGiven, otherwise] = fallback ? [`${name}!==void 0&&`, "=0"] : ["", ""];
  if (target.type !== "ObjectPattern") {
    return `${isGiven}!${name}?.[globalThis?.Symbol?.iterator]&&(([_]${otherwise})=>{})(${name}),`;
  }
  const [first] = target.properties;
  const key = first?.type === "ObjectProperty" && !first.computed && first.key.type === "Identifier"
    ? `${first.key.name}:_`
    : "";
  return `${isGiven}${name}==null&&(({${key}}${otherwise})=>{})(${name}),`;
}

/** The line breaks between parameters go along with them, so that a default stays on its line. */
function takeBreaks(start: number, end: number, edits: Edits): string {
  const text = edits.source.slice(start, end);
  if (!/^[\s,]+$/.test(text)) return "";
  return edits.take({ start, end }, text.includes(",") ? "," : "").replace(",", "");
}

/** Just inside the parenthesis. */
function listStartOf(node: FunctionNode, source: string): number {
  const head = node.typeParameters ?? ("key" in node ? node.key : "id" in node && node.id);
  return nextMark(source, head ? head.end! : node.start!, "(") + 1;
}

/** The parser counts decorators, `?` and the type as parts of a pattern. */
function rangeOf({ node, target }: Parameter, source: string): Range {
  const decorator = [node, target].flatMap((each) => "decorators" in each && each.decorators || []);
  const start = nextMark(source, Math.max(target.start!, decorator.at(-1)?.end ?? 0), "{[");
  const items = target.type === "ObjectPattern"
    ? target.properties
    : target.type === "ArrayPattern"
    ? target.elements
    : [];
  const lastEnd = items.findLast((item) => item)?.end ?? start + 1;
  return { start, end: nextMark(source, lastEnd, "}]") + 1 };
}

/** From the last parameter that is no rest up to the closing parenthesis. */
export function tailOf(node: FunctionNode, source: string): Range & { isWholeList: boolean } {
  const last = node.params.findLast(({ type }) => type !== "RestElement");
  const start = last?.end ?? listStartOf(node, source);
  const end = nextMark(source, node.params.at(-1)?.end ?? start, ")");
  return { start, end, isWholeList: !last };
}
