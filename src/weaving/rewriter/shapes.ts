// Chooses how each function hands its call to advice.
//
// Most keep their body where it is, under one test. Advice proceeds by calling the function again,
// and the test lets that one call through. So the function needs a stable reference to itself. One that has
// none has its body enclosed in an inner function, which is slower, and hands that over. That is
// chiefly so for accessors, constructors of base classes, decorated methods and classes, an anonymous
// default export, and a declared function whose name is reassigned. It costs them a stack frame, and
// an async one a microtask.
import type { Function as FunctionNode, Node } from "@babel/types";
import { containerOf, isClass, keyText, memberOf, valueOf } from "./naming.ts";
import { hasFieldWithDefault, isPattern, parametersOf, runsCode } from "./parameters.ts";
import { isFunction, isTransparent, type Place, saysUseStrict } from "./survey.ts";

/** How a function refers to itself. */
export type SelfReference =
  /** By a name that means nothing else. */
  | { readonly by: "name"; readonly name: string }
  /** By a variable of `holder`, which is read from the class or object as that is made. */
  | {
    readonly by: "capture";
    readonly container: Place;
    readonly holder: Place;
    /** As in `.#check` or `["save"]`. A constructor has none. */
    readonly access: string;
  }
  /** By a variable that is wrapped around it. `name` is what the language would have called it. */
  | { readonly by: "wrapping"; readonly name: string | undefined };

export interface Shape {
  /** Nothing, if the body is to be enclosed. */
  readonly selfReference?: SelfReference | undefined;
  /** Why the function cannot be woven at all. */
  readonly skipped?: string | undefined;
}

export interface Surroundings {
  readonly source: string;
  readonly hasDynamicNames: boolean;
  readonly isTypeScript: boolean;
}

export const isConstructor = (node: Node): boolean => "kind" in node && node.kind === "constructor";

export const isArrow = (node: Node): boolean => node.type === "ArrowFunctionExpression";

/** Whether an enclosed body has to be an arrow, which has no `arguments` of its own. */
export const needsArrow = ({ node, scope: { uses } }: Place): boolean =>
  isArrow(node) || isConstructor(node) || uses.has("super") || uses.has("new.target") ||
  uses.has("eval");

export function shapeOf(place: Place<FunctionNode>, surroundings: Surroundings): Shape {
  const { node, scope } = place;
  const parameters = parametersOf(node);
  if (scope.declared.has("arguments") || scope.parameters.includes("arguments")) {
    return { skipped: "it declares the name arguments" };
  }
  if (new Set(scope.parameters).size < scope.parameters.length) {
    return { skipped: "two of its parameters have one name" };
  }
  if (hasFieldWithDefault(parameters) && parameters.some(isPattern)) {
    return {
      skipped: "it has a destructured parameter beside a parameter property with a default",
    };
  }
  const selfReference = canRunAgain(place) ? selfReferenceOf(place, surroundings) : undefined;
  return selfReference ? { selfReference } : { skipped: whyNotEnclosed(place, surroundings) };
}

function isDerivedConstructor(place: Place): boolean {
  return isConstructor(place.node) &&
    !!(containerOf(place).node as { superClass?: Node }).superClass;
}

/** Whether the function can call itself from its first line with no change in behaviour. */
function canRunAgain(place: Place<FunctionNode>): boolean {
  const { node, scope: { uses, declared, functions, namesInParameters, isStrict } } = place;
  // A base class has set up its fields by then.
  if (isConstructor(node) ? !isDerivedConstructor(place) : uses.has("eval")) return false;
  if (uses.has("new.target") && !isArrow(node) && !isConstructor(node)) return false;
  // In the body, every parameter has a value already.
  if (place.scope.readsParameterEarly) return false;
  const parameters = parametersOf(node);
  // Defaults move into the body, and must not meet its names there.
  const bodyNames = parameters.some(runsCode) ? declared : functions;
  if ([...namesInParameters].some((name) => bodyNames.has(name))) return false;
  if (node.generator && saysUseStrict(node.body)) return false;
  // In sloppy code, the kind of list decides whether `arguments` follows the parameters.
  const changesKind = node.generator || parameters.some(isPattern);
  return isStrict || isArrow(node) || !uses.has("arguments") || !changesKind;
}

function whyNotEnclosed(place: Place<FunctionNode>, around: Surroundings): string | undefined {
  const { node, scope: { uses, isStrict, parameters, assigned } } = place;
  // The compiler puts the fields after a `super()` that it has to find at the top level.
  if (around.isTypeScript && isDerivedConstructor(place)) {
    return "its super() call would have to move, which TypeScript does not allow";
  }
  if (isArrow(node)) return undefined;
  if (uses.has("callee")) return "it reads arguments.callee";
  const isAliased = !isStrict && uses.has("arguments") && !uses.has("eval") &&
    parameters.some((name) => assigned.has(name));
  if (isAliased && needsArrow(place) && !node.generator) {
    return "its arguments object follows its parameters";
  }
}

function selfReferenceOf(
  place: Place<FunctionNode>,
  around: Surroundings,
): SelfReference | undefined {
  const name = stableNameOf(place, around);
  if (name) return { by: "name", name };
  const capture = captureOf(place, around);
  if (capture || !place.node.type.endsWith("Expression")) return capture;
  const given = givenNameOf(place);
  return given === null || given === "__proto__" ? undefined : { by: "wrapping", name: given };
}

function stableNameOf(place: Place<FunctionNode>, around: Surroundings): string | undefined {
  const { node, scope } = place;
  const { parent } = valueOf(place);
  const isConstant = parent?.node.type === "VariableDeclarator" &&
    (parent.parent!.node as { kind: string }).kind === "const";
  const id = "id" in node && node.id || isConstant && (parent.node as { id: Node }).id;
  if (!id || id.type !== "Identifier" || around.hasDynamicNames) return undefined;
  const { name } = id;
  if (scope.declared.has(name) || scope.parameters.includes(name)) return undefined;
  const { declared, assigned, parameters } = scope.outer!;
  const mayChange = node.type === "FunctionDeclaration" &&
    (declared.get(name) !== 1 || assigned.has(name) || parameters.includes(name));
  return mayChange ? undefined : name;
}

/** The `name` that an anonymous function gets from where it stands. `null` if that is computed. */
function givenNameOf(place: Place): string | undefined | null {
  const { node } = place.parent!;
  if (isTransparent(node)) return givenNameOf(place.parent!);
  if (node.type === "ExportDefaultDeclaration") return "default";
  if ("key" in node) return keyText(node.key, "computed" in node && node.computed) ?? null;
  const isAssignment = node.type === "AssignmentExpression" || node.type === "AssignmentPattern";
  const target = node.type === "VariableDeclarator" ? node.id : isAssignment && node.left;
  return target && target.type === "Identifier" ? target.name : undefined;
}

const isDecorated = (node: Node): boolean => "decorators" in node && !!node.decorators?.length;

const isAccessor = (node: Node): boolean =>
  "kind" in node && (node.kind === "get" || node.kind === "set");

function captureOf(place: Place, around: Surroundings): SelfReference | undefined {
  const member = memberOf(place);
  if (!member || isAccessor(member.node)) return undefined;
  const container = containerOf(member);
  // A field is made for each instance, and a decorator may put something else in a method's place.
  if (isClass(container) && (member !== place || [container.node, member.node].some(isDecorated))) {
    return undefined;
  }
  const access = isConstructor(member.node) ? "" : accessOf(member, around.source);
  const holder = holderOf(container);
  const exported = exportOf(container, around.source);
  if (exported && exported.parent!.node.type !== "ExpressionStatement") return undefined;
  return access === undefined || !holder ? undefined : { by: "capture", container, holder, access };
}

const accessorKeys = new WeakMap<Node, Set<string | undefined>>();

/** How to read a member back without running any of the user's code. */
function accessOf(member: Place, source: string): string | undefined {
  const { key, computed } = member.node as { key: Node; computed?: boolean };
  const text = keyText(key, computed);
  if (key.type === "PrivateName") return `.${text}`;
  if (text === undefined) {
    const code = source.slice(key.start!, key.end!);
    const isSteady = /^(?:Symbol\.\w+|Symbol\.for\("[\w.]+"\))$/.test(code) ||
      key.type === "Identifier" && !member.parent!.scope.assigned.has(key.name);
    return isSteady ? `[${code}]` : undefined;
  }
  const list = member.parent!.node;
  if (!accessorKeys.has(list)) {
    const all =
      (list.type === "ObjectExpression" ? list.properties : (list as { body: Node[] }).body)
        .filter(isAccessor) as { key: Node; computed?: boolean }[];
    accessorKeys.set(list, new Set(all.map(({ key, computed }) => keyText(key, computed))));
  }
  const isPlain = text !== "__proto__" && !accessorKeys.get(list)!.has(text);
  return isPlain ? `[${quoted(text)}]` : undefined;
}

/** As code, on one line. */
export const quoted = (value: unknown): string =>
  JSON.stringify(value).replaceAll("\u2028", "\\u2028").replaceAll("\u2029", "\\u2029");

/** The assignment in `module.exports = { … }`, whose text Node reads to find the exports. */
export function exportOf({ node, parent }: Place, source: string): Place | undefined {
  const left = parent?.node.type === "AssignmentExpression" && parent.node.left;
  const isExport = node.type === "ObjectExpression" && left &&
    source.slice(left.start!, left.end!) === "module.exports";
  return isExport ? parent : undefined;
}

/** The nearest block, or arrow without one, in each run of which `place` is evaluated once at most. */
function holderOf({ parent, key }: Place): Place | undefined {
  const { type } = parent!.node;
  if (/^(?:BlockStatement|StaticBlock|TSModuleBlock|Program)$/.test(type)) return parent;
  if (isFunction(parent!)) return key === "body" ? parent : undefined;
  return /^(?:For\w*|While|DoWhile)Statement$|^Class\w*Property$/.test(type)
    ? undefined
    : holderOf(parent!);
}
