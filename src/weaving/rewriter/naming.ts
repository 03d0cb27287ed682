// Finds a function's name in the source, and the class or object that owns it.
import type { Class, Function as FunctionNode, Node } from "@babel/types";
import type { Subclass, WovenFunction } from "./format.ts";
import { parametersOf } from "./parameters.ts";
import { isFunction, isTransparent, type Place } from "./survey.ts";

/** Where a piece of compiled code came from. */
export interface OriginalPlace {
  readonly path: string;
  readonly line: number;
  /** What the name at that place was. */
  readonly name?: string | undefined;
}

/** Lines count from 1 and columns from 0. A function that has no original place is left alone. */
export type Locate = (line: number, column: number) => OriginalPlace | undefined;

export interface Origin {
  readonly source: string;
  readonly locate: Locate;
}

/** The variable or member that a value is assigned to. */
interface Binding {
  readonly name: string;
  readonly owner?: string | undefined;
  readonly isMember?: boolean;
}

const maxKeyLength = 60;

export const isClass = (place: Place): place is Place<Class> =>
  place.node.type === "ClassDeclaration" || place.node.type === "ClassExpression";

/** The outermost expression with the same value, whenever this one is evaluated. */
export function valueOf(place: Place): Place {
  const { parent, key } = place;
  return parent && passesOn(parent.node, key) ? valueOf(parent) : place;
}

function passesOn(node: Node, key: string): boolean {
  if (node.type === "ConditionalExpression") return key !== "test";
  if (node.type === "LogicalExpression") return key === "right";
  if (node.type !== "CallExpression") return isTransparent(node);
  // esbuild passes functions through `__name`.
  const callee = /^(?:__name|Object\.(?:freeze|seal))$/;
  return key === "arguments" && callee.test(dottedName(node.callee));
}

function dottedName(node: Node): string {
  if (node.type === "Identifier") return node.name;
  const isDotted = node.type === "MemberExpression" && !node.computed;
  return isDotted ? `${dottedName(node.object)}.${dottedName(node.property)}` : "";
}

/** The method itself, or the property or field that holds the function. */
export function memberOf(place: Place): Place | undefined {
  if (place.node.type.endsWith("Method")) return place;
  const { parent, key } = valueOf(place);
  return key === "value" && parent!.node.type.endsWith("Property") ? parent : undefined;
}

/** The functions of the language and its hosts that only call back, and give no function. */
const takesCallback = /* @__PURE__ */ new RegExp(
  "^(?:map|flatMap|filter|reduce(?:Right)?|find(?:Last)?(?:Index)?|some|every|forEach|sort|toSorted|" +
    "from(?:Async)?|groupBy|replace(?:All)?|then|catch|finally|parse|stringify|create(?:Secure)?Server|listen|on|" +
    "set(?:Timeout|Interval|Immediate)|request(?:AnimationFrame|IdleCallback))$",
);

/** The outermost call that a function is passed through, as in `auth(handler(() => {}))`. */
function wrapperOf(place: Place): Place | undefined {
  const { parent, key } = valueOf(place);
  const isBound = key === "object" && parent!.key === "callee" && lastName(parent!.node) === "bind";
  const call = isBound ? parent!.parent! : key === "arguments" ? parent! : undefined;
  if (call?.node.type !== "CallExpression") return undefined;
  const callee = lastName(call.node.callee);
  // The helpers that compilers add start with an underscore.
  return takesCallback.test(callee) || callee.startsWith("_") ? undefined : wrapperOf(call) ?? call;
}

function lastName(node: Node): string {
  if (isTransparent(node)) return lastName(node.expression);
  if (node.type === "SequenceExpression") return lastName(node.expressions.at(-1)!);
  return dottedName(node.type === "MemberExpression" ? node.property : node);
}

/** The member that holds a function, or that holds a wrapper of it. */
export const homeMemberOf = (place: Place): Place | undefined =>
  memberOf(wrapperOf(place) ?? place);

/** The class or object literal of a member. */
export const containerOf = ({ parent }: Place): Place =>
  parent!.node.type === "ClassBody" ? parent!.parent! : parent!;

/** The text of a key that is not computed, or is a literal. */
export function keyText(key: Node, isComputed: boolean | undefined): string | undefined {
  if (key.type === "PrivateName") return `#${key.id.name}`;
  if (key.type === "Identifier") return isComputed ? undefined : key.name;
  return key.type === "StringLiteral" || key.type === "NumericLiteral"
    ? String(key.value)
    : undefined;
}

/** Gives `undefined` for a function with no name, or one that the source map does not know. */
export function describe(place: Place<FunctionNode>, origin: Origin): WovenFunction | undefined {
  const { node } = place;
  const id = "id" in node ? node.id : undefined;
  const own = id ? nameAt(id, id.name, origin) : undefined;
  const wrapper = wrapperOf(place);
  const binding = bindingOf(wrapper ?? place, origin);
  const name = binding?.isMember && !wrapper ? binding.name : own ?? binding?.name;
  const { line, column } = ("key" in node ? node.key : id ?? node).loc!.start;
  const original = name !== undefined && origin.locate(line, column);
  if (!original) return undefined;

  const member = homeMemberOf(place)?.node;
  const parameters = parametersOf(node).map(({ target, isRest }) => {
    const name = target.type === "Identifier" ? nameAt(target, target.name, origin) : null;
    return { name, isRest };
  });
  return {
    path: original.path,
    line: original.line,
    name,
    alias: [own, binding?.name].find((other) => other !== undefined && other !== name),
    owner: binding?.owner,
    kind: "kind" in node ? node.kind : binding?.owner ? "method" : "function",
    isStatic: member && "static" in member && member.static || undefined,
    isAsync: node.async || undefined,
    isGenerator: node.generator || undefined,
    parameters: parameters.filter(({ isRest }) => !isRest).map(({ name }) => name),
    rest: parameters.find(({ isRest }) => isRest)?.name ?? undefined,
  };
}

/** Gives `undefined` for a class that extends none or has no name, or that has no code at run time. */
export function describeSubclass(place: Place<Class>, origin: Origin): Subclass | undefined {
  const { node } = place;
  if (!node.superClass || place.isIgnored || isAmbient(place)) return undefined;
  const owner = ownerName(place, origin);
  const { line, column } = (node.id ?? node).loc!.start;
  const original = owner && origin.locate(line, column);
  return original ? { path: original.path, owner } : undefined;
}

const isAmbient = ({ node, parent }: Place): boolean =>
  "declare" in node && !!node.declare || !!parent && isAmbient(parent);

function nameAt({ loc }: Node, name: string, { locate }: Origin): string {
  return locate(loc!.start.line, loc!.start.column)?.name ?? name;
}

function keyName(key: Node, isComputed: boolean | undefined, origin: Origin): string {
  const text = keyText(key, isComputed);
  // Minifiers leave other keys alone, and a map may give the name of the value for them.
  if (text !== undefined) return key.type === "PrivateName" ? nameAt(key, text, origin) : text;
  const end = Math.min(key.end!, key.start! + maxKeyLength);
  return `[${origin.source.slice(key.start!, end).replace(/\s+/g, " ")}]`;
}

function bindingOf(place: Place, origin: Origin): Binding | undefined {
  const member = memberOf(place);
  if (member && "key" in member.node) {
    const name = keyName(
      member.node.key,
      "computed" in member.node && member.node.computed,
      origin,
    );
    return { name, owner: ownerName(containerOf(member), origin), isMember: true };
  }
  const { parent, key } = valueOf(place);
  switch (parent?.node.type) {
    case "VariableDeclarator":
      return targetOf(parent.node.id, parent, origin);
    case "AssignmentPattern":
    case "AssignmentExpression":
      return key === "right" ? targetOf(parent.node.left, parent, origin) : undefined;
    case "ExportDefaultDeclaration":
    case "TSExportAssignment":
      return { name: "default" };
  }
}

/** `save`, `exports.save`, `Cart.prototype.add` or `this.add`, on the left of an assignment. */
function targetOf(target: Node, place: Place, origin: Origin): Binding | undefined {
  if (isTransparent(target)) return targetOf(target.expression, place, origin);
  if (target.type === "Identifier") return { name: nameAt(target, target.name, origin) };
  if (target.type === "ThisExpression") return thisOf(place, origin);
  if (target.type !== "MemberExpression") return undefined;
  const name = keyName(target.property, target.computed, origin);
  const object = targetOf(target.object, place, origin);
  if (name === "prototype") return object;
  if (name === "exports" && object?.name === "module") return { name: "default" };
  return { name, owner: object?.name === "exports" ? undefined : pathOf(object), isMember: true };
}

/** What a module exports as a whole is named by the module. */
function pathOf(binding: Binding | undefined): string | undefined {
  if (binding?.name === "default" && !binding.owner) return undefined;
  return binding?.owner ? `${binding.owner}.${binding.name}` : binding?.name;
}

/** The class of the method that `this` is in, or the function that serves as a constructor. */
function thisOf(start: Place, origin: Origin): Binding | undefined {
  for (let place = start.parent; place; place = place.parent) {
    const isOwnThis = isFunction(place) && place.node.type !== "ArrowFunctionExpression";
    if (!isOwnThis && !isClass(place)) continue;
    const name = isClass(place)
      ? ownerName(place, origin)
      : bindingOf(place, origin)?.owner ?? ownerName(place, origin);
    return name === undefined ? undefined : { name };
  }
}

function ownerName(place: Place, origin: Origin): string | undefined {
  const id = "id" in place.node && place.node.id?.type === "Identifier" ? place.node.id : undefined;
  const own = id && nameAt(id, id.name, origin);
  const binding = bindingOf(place, origin);
  // esbuild writes `var Cart = class _Cart`.
  return own === `_${binding?.name}`
    ? binding!.name
    : own ?? pathOf(binding ?? homeOf(place, origin));
}

/** The owner of the members, in `Object.assign(Cart.prototype, { … })` and `cart = new class { … }`. */
function homeOf(place: Place, origin: Origin): Binding | undefined {
  const { parent, key } = valueOf(place);
  if (parent?.node.type === "NewExpression" && key === "callee") return bindingOf(parent, origin);
  if (parent?.node.type !== "CallExpression") return undefined;
  if (dottedName(parent.node.callee) !== "Object.assign") return undefined;
  const target = targetOf(parent.node.arguments[0]!, parent, origin) ?? bindingOf(parent, origin);
  return target?.name === "exports" ? undefined : target;
}
