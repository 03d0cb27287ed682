// One walk over a module, which notes what each function declares, assigns and uses.
import type { File, Function as FunctionNode, Identifier, Node } from "@babel/types";
import { nextToken } from "./parse.ts";

/** A node, and where it stands. */
export interface Place<Kind extends Node = Node> {
  readonly node: Kind;
  readonly parent: Place | undefined;
  /** The field of the parent that holds it. */
  readonly key: string;
  /** The function that it is in. A function is in its own. */
  readonly scope: Scope;
  /** A comment opts it out, or a compiler wrote it. */
  readonly isIgnored: boolean;
}

/** A function or the module. Blocks are not told apart, which errs on the safe side. */
export class Scope {
  readonly outer: Scope | undefined;
  readonly node: Node;
  readonly isStrict: boolean;
  /** How often each name is declared, not counting parameters. */
  readonly declared: Map<string, number> = new Map();
  readonly functions: Set<string> = new Set();
  readonly variables: Set<string> = new Set();
  readonly parameters: string[] = [];
  /** The names that the parameters read or declare. */
  readonly namesInParameters: Set<string> = new Set();
  /** The names that it or an inner function assigns. */
  readonly assigned: Set<string> = new Set();
  /** What it or an arrow function in it uses. */
  readonly uses: Set<"arguments" | "callee" | "super" | "new.target" | "eval"> = new Set();
  hasAwaitUsing = false;
  /** A default reads its own parameter or a later one, which throws. */
  readsParameterEarly = false;

  constructor(node: Node, outer: Scope | undefined, isStrict: boolean) {
    this.node = node;
    this.outer = outer;
    this.isStrict = isStrict;
  }
}

export interface Survey {
  /** Children come before their parent. Names and literals are left out. */
  readonly places: Place[];
  /** `eval` or `with` may change what any name means. */
  readonly hasDynamicNames: boolean;
}

const functionTypes = new Set([
  "FunctionDeclaration",
  "FunctionExpression",
  "ArrowFunctionExpression",
  "ObjectMethod",
  "ClassMethod",
  "ClassPrivateMethod",
]);

export const isFunction = (place: Place): place is Place<FunctionNode> =>
  functionTypes.has(place.node.type);

/** Parentheses and TypeScript's casts, which leave a value as it is. */
export const isTransparent = (node: Node): node is Node & { expression: Node } =>
  /^(?:Parenthesized|TS(?:As|Satisfies|NonNull|Instantiation))Expression$|^TSTypeAssertion$/
    .test(node.type);

/** The names that a pattern declares or assigns. */
export const namesIn = (pattern: Node | null): string[] =>
  identifiersIn(pattern).map(({ name }) => name);

function identifiersIn(pattern: Node | null): Identifier[] {
  switch (pattern?.type) {
    case undefined:
      return [];
    case "Identifier":
      return [pattern];
    case "ObjectPattern":
      return pattern.properties.flatMap(identifiersIn);
    case "ArrayPattern":
      return pattern.elements.flatMap(identifiersIn);
    case "ObjectProperty":
      return identifiersIn(pattern.value);
    case "AssignmentPattern":
      return identifiersIn(pattern.left);
    case "RestElement":
      return identifiersIn(pattern.argument);
    case "TSParameterProperty":
      return identifiersIn(pattern.parameter);
    default:
      return isTransparent(pattern!) ? identifiersIn(pattern.expression) : [];
  }
}

/** Whether `name`, in a parameter list, reads a parameter that has no value yet, as in `(a = a)`. */
function isReadTooEarly(name: Identifier, parent: Place): boolean {
  const declared = (parent.scope.node as FunctionNode).params.flatMap(identifiersIn)
    .find((each) => each.name === name.name);
  if (!declared || declared === name) return false;
  for (
    let { node, parent: outer } = parent;
    node !== parent.scope.node;
    { node, parent: outer } = outer!
  ) {
    if (node.type === "Decorator") return false;
    if (node.type === "AssignmentPattern" && identifiersIn(node).includes(declared)) {
      if (name.start! >= node.right.start!) return true;
    }
  }
  return name.start! < declared.start!;
}

const fieldsWithoutCode = new Set(
  ["loc", "extra", "typeAnnotation", "returnType", "typeParameters", "typeArguments"],
);

/** What TypeScript, esbuild and SWC add. */
const compilerHelper = /* @__PURE__ */ new RegExp(
  "^(?:_export|__(?:name|export|exportStar|reExport|copyProps|toESM|toCommonJS|commonJS|esm|" +
    "require|defNormalProp|publicField|private[A-Z]\\w+|accessCheck|typeError|spread[A-Z]\\w+|" +
    "objRest|async|decorate\\w*|awaiter|generator|createBinding|setModuleDefault|importStar|" +
    "importDefault|extends|assign|rest|metadata|param|esDecorate|runInitializers|classPrivate\\w+))$",
);

/** What `export` is compiled to. Node finds the exports of CommonJS by the exact text of these. */
const exportGetters =
  /^__?export\(|^Object\.defineProperty\((?:module\.)?exports,[^,]+,\s*\{\s*(?:enumerable:[^,]+,\s*)?get\b/;

export function survey(file: File, source: string): Survey {
  const places: Place[] = [];
  const optedOut = new Set(
    file.comments!.filter(({ value }) => /^[\s*]*callweave-ignore(?![\w-])/.test(value))
      .map(({ end }) => nextToken(source, end!)),
  );
  let hasDynamicNames = false;
  /** The functions whose parameters the walk is in. */
  const inParameters: Scope[] = [];

  function visit(node: Node, parent: Place | undefined, key: string, outer: Scope): void {
    if (node.type === "Identifier" || node.type === "JSXIdentifier") {
      if (parent && isVariable(parent.node, key)) {
        noteName(node.name, parent, outer);
        if (inParameters.at(-1) === outer && parent.scope === outer) {
          outer.readsParameterEarly ||= isReadTooEarly(node as Identifier, parent);
        }
      }
      return;
    }
    const isOwnScope = functionTypes.has(node.type);
    const scope = isOwnScope ? scopeOf(node as FunctionNode, outer) : outer;
    const isIgnored = !!parent?.isIgnored || !!parent && optedOut.has(node.start!) ||
      isCompilerMade(node, source);
    const place = { node, parent, key, scope, isIgnored };
    if (node.type === "WithStatement") hasDynamicNames = true;
    note(node, outer);

    for (const field in node) {
      const value = node[field as keyof Node] as unknown as Node | (Node | null)[] | null;
      if (typeof value !== "object" || !value || fieldsWithoutCode.has(field)) continue;
      const areParameters = isOwnScope && field === "params";
      // The key and decorators of a method are evaluated outside it.
      const within = areParameters || field === "body" ? scope : outer;
      if (areParameters) inParameters.push(scope);
      for (const child of Array.isArray(value) ? value : [value]) {
        if (child?.type) visit(child, place, field, within);
      }
      if (areParameters) inParameters.pop();
    }
    if (isOwnScope) close(scope);
    if (!node.type.endsWith("Literal")) places.push(place);
  }

  function noteName(name: string, { node }: Place, scope: Scope): void {
    for (const each of inParameters) each.namesInParameters.add(name);
    if (name === "arguments") {
      scope.uses.add("arguments");
      const member = node.type === "MemberExpression" && node.property;
      if (member && member.type === "Identifier" && member.name === "callee") {
        scope.uses.add("callee");
      }
    } else if (name === "eval" && node.type === "CallExpression") {
      hasDynamicNames = true;
      scope.uses.add("eval").add("arguments");
    }
  }

  const { program } = file;
  const isStrict = program.sourceType === "module" || saysUseStrict(program);
  visit(program, undefined, "program", new Scope(program, undefined, isStrict));
  return { places, hasDynamicNames };
}

export const saysUseStrict = (body: Node): boolean =>
  "directives" in body && body.directives.some(({ value }) => value.value === "use strict");

function scopeOf(node: FunctionNode, outer: Scope): Scope {
  const isStrict = outer.isStrict || node.type.startsWith("Class") || saysUseStrict(node.body);
  const scope = new Scope(node, outer, isStrict);
  scope.parameters.push(...node.params.flatMap(namesIn));
  return scope;
}

function close({ node, outer, assigned, parameters, variables, uses }: Scope): void {
  for (const name of assigned) {
    if (!variables.has(name) && !parameters.includes(name)) outer!.assigned.add(name);
  }
  if (node.type === "ArrowFunctionExpression") { for (const use of uses) outer!.uses.add(use); }
}

function isVariable(parent: Node, key: string): boolean {
  return key !== "key" && key !== "property" || "computed" in parent && !!parent.computed;
}

function note(node: Node, scope: Scope): void {
  const declare = (names: string[], group?: Set<string>): void => {
    for (const name of names) {
      scope.declared.set(name, (scope.declared.get(name) ?? 0) + 1);
      group?.add(name);
    }
  };
  const assign = (target: Node): void =>
    namesIn(target).forEach((name) => scope.assigned.add(name));

  switch (node.type) {
    case "VariableDeclaration":
      scope.hasAwaitUsing ||= node.kind === "await using";
      return declare(
        node.declarations.flatMap(({ id }) => namesIn(id)),
        node.kind === "var" ? scope.variables : undefined,
      );
    case "FunctionDeclaration":
      return declare(namesIn(node.id ?? null), scope.functions);
    case "ClassDeclaration":
    case "TSEnumDeclaration":
      return declare(namesIn(node.id ?? null));
    case "AssignmentExpression":
    case "ForInStatement":
    case "ForOfStatement":
      return assign(node.left);
    case "UpdateExpression":
      return assign(node.argument);
    case "Super":
      return void scope.uses.add("super");
    case "MetaProperty":
      if (node.meta.name === "new") scope.uses.add("new.target");
  }
}

function isCompilerMade(node: Node, source: string): boolean {
  if (node.type === "VariableDeclarator" || node.type === "FunctionDeclaration") {
    return node.id?.type === "Identifier" && compilerHelper.test(node.id.name);
  }
  return node.type === "CallExpression" &&
    exportGetters.test(source.slice(node.start!, Math.min(node.end!, node.start! + 200)));
}
