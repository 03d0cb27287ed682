// Writes the test at the top of a function:
//
//   function save(order) {
//     if (typeof slot == "function" && slot()) return slot.run(save, this, ...arguments);
//
// `typeof` lets a function's text run elsewhere, as in `page.evaluate`. Each function has a variable of its own, since
// a look into an array makes small functions too large for engines to inline.
import type { Function as FunctionNode } from "@babel/types";
import type { Range } from "./edits.ts";
import type { WovenFunction } from "./format.ts";
import { homeMemberOf } from "./naming.ts";
import { flatten, type Flattened, tailOf } from "./parameters.ts";
import { isArrow, isConstructor, needsArrow, quoted, type Shape } from "./shapes.ts";
import { signalledResult, signalsAround } from "./signals.ts";
import type { Place } from "./survey.ts";
import type { Writer } from "./writer.ts";

/** A function that is to be woven. */
export interface JoinPoint extends Shape {
  readonly place: Place<FunctionNode>;
  readonly index: number;
  readonly description: WovenFunction;
}

/** The pieces from which each shape is put together. */
interface Parts extends Flattened {
  readonly point: JoinPoint;
  /** The statements of the function. */
  readonly inside: Range;
  /** Whether advice takes this call. */
  readonly test: string;
  readonly args: string;
  /** Hands the call over, with the function by which advice proceeds. */
  run(body: string): string;
  /** Has the body report its pauses and its end to a watcher, if one is wanted. */
  addSignals(): void;
}

export const variableOf = ({ index }: JoinPoint, { prefix }: Writer): string =>
  `${prefix}f${index}`;

export const slotOf = ({ index }: JoinPoint, { prefix }: Writer): string => `${prefix}s${index}`;

/** Gives an arrow with a bare expression a block, if it has come to need one. */
export function writeFunction(
  place: Place<FunctionNode>,
  point: JoinPoint | undefined,
  writer: Writer,
): void {
  const { body } = place.node;
  const isBlock = body.type === "BlockStatement";
  const declarations = writer.declarationsOf(place);
  if (!point && !declarations) return;
  if (!isBlock) {
    if (point?.description.sendsSignals) writer.wrap(body, ...signalledResult(place.node, writer));
    writer.wrap(body, `${declarations}return `);
  }
  if (point) {
    const parts = partsOf(point, isBlock ? writer.insideOf(body) : body, writer);
    if (place.node.generator) {
      (point.selfReference ? writeGenerator : encloseGenerator)(parts, writer);
    } else (point.selfReference ? writeTest : encloseBody)(parts, writer);
  }
  if (!isBlock) writer.wrap(body, "{", "}");
  if (point?.selfReference?.by === "wrapping") {
    const self = variableOf(point, writer);
    const key = point.selfReference.name === undefined
      ? undefined
      : quoted(point.selfReference.name);
    // It must not be named after the variable, not even in a stack trace.
    const [opener, closer] = key ? [`{${key}:`, `}[${key}]`] : ["[", "].pop()"];
    writer.wrapExpression(place, `(${self}=>${self}=${opener}`, `${closer})()`);
  }
}

function partsOf(point: JoinPoint, inside: Range, writer: Writer): Parts {
  const { place, description } = point;
  const flattened = flatten(place.node, writer, writer.prefix);
  const slot = slotOf(point, writer);
  const isFilled = `typeof ${slot}=="function"`;
  const args = description.lacksArguments ? flattened.names.join() : "...arguments";
  const call = `${receiverOf(place)},${args}`;
  return {
    ...flattened,
    point,
    inside,
    args,
    test: `${isFilled}&&${slot}(${signatureOf(point, writer)})`,
    run: (body) => `${slot}.run(${body},${call})`,
    addSignals() {
      if (!description.sendsSignals) return;
      writer.wrap(inside, ...signalsAround(`${isFilled}&&${slot}.watch(${call})`, writer));
    },
  };
}

/** A string that a minifier keeps. Snapshots find the parameter names in it, and a cache the id. */
function signatureOf(
  { description: { parameters, rest }, index }: JoinPoint,
  { id }: Writer,
): string {
  const names = rest ? [...parameters, `...${rest}`] : parameters;
  return quoted(`woven${names.some((name) => name) ? `(${names})` : ""}#${id}.${index}`);
}

/** Reading `this` before `super()` throws, so an arrow does so only where it is a field. */
function receiverOf(place: Place): string {
  if (isConstructor(place.node)) return "new.target";
  return !isArrow(place.node) || homeMemberOf(place)?.node.type.startsWith("Class")
    ? "this"
    : "void 0";
}

const selfOf = (point: JoinPoint, writer: Writer): string =>
  point.selfReference!.by === "name" ? point.selfReference!.name : variableOf(point, writer);

/** Awaiting a promise takes fewer turns than returning it. */
const returning = ({ place }: JoinPoint): string => place.node.async ? "return await " : "return ";

function writeTest(parts: Parts, writer: Writer): void {
  const { point, inside, test, run, setup, variables } = parts;
  if (setup) writer.wrap(inside, `${setup};`);
  if (variables.length > 0) writer.wrap(inside, `var ${variables};`);
  parts.addSignals();
  writer.wrap(inside, `;if(${test})${returning(point)}${run(selfOf(point, writer))};`);
}

function encloseBody(parts: Parts, writer: Writer): void {
  const { point, inside, test, run, declaration, names, args } = parts;
  const { node, scope } = point.place;
  const [isTaken, body, given] = ["taken", "body", "args"].map((name) => writer.prefix + name) as [
    string,
    string,
    string,
  ];
  const usesArguments = !isArrow(node) && scope.uses.has("arguments");
  const isFunction = usesArguments && !needsArrow(point.place);
  const head = isFunction ? `function(${declaration})` : `(${declaration})=>`;
  const direct = isFunction ? `${body}.call(this,${args})` : `${body}(${names})`;

  // An arrow sees the outer `arguments`, so changed ones have to be put there.
  const update = usesArguments && !isFunction
    ? `[].splice.call(arguments,0,arguments.length,...${given}),`
    : "";
  const result = `${body}(...${given})`;
  // A constructor gives its instance, unless it returns another object.
  const made = isConstructor(node) &&
    `${given}=${result},({}).constructor(${given})===${given}?${given}:this`;
  const proceed = update || made ? `(...${given})=>(${update}${made || result})` : body;

  parts.addSignals();
  writer.wrap(
    inside,
    `;const ${isTaken}=${test},${body}=${node.async ? "async " : ""}${head}{`,
    `};${returning(point)}(${isTaken}?${run(proceed)}:${direct})`,
  );
}

// The body of a generator starts late, but its parameters are evaluated at the call. So the test
// stands there, as the default of a key that no rest array has: `...{ key: taken = test }`.

function delegation({ place }: JoinPoint, { prefix }: Writer): string {
  // Only a guard that is async gives a promise, and awaiting anything else would cost a turn.
  const result = `${prefix}taken[0]`;
  return `return yield*${
    place.node.async ? `(${result}?.then?await ${result}:${result})` : result
  }`;
}

function writeGenerator(parts: Parts, writer: Writer): void {
  const { point, inside, test, run, names } = parts;
  const { prefix } = writer;
  const rest = names.filter((name) => name.startsWith("...")).map((name) => name.slice(3));
  const setup = [
    ...rest.map((name) => `${name}=[].slice.call(arguments,${names.length - 1})`),
    parts.setup || "null",
  ];
  const taken = `${prefix}taken=${test}?[${run(selfOf(point, writer))}]:(${setup})`;
  const keys = [...rest, ...parts.variables, taken].map((each) => `${prefix}:${each}`);
  const tail = tailOf(point.place.node, writer.source);
  writer.replace(tail, `${tail.isWholeList ? "" : ","}...{${keys}}`);
  parts.addSignals();
  writer.wrap(inside, `;if(${prefix}taken)${delegation(point, writer)};`);
}

/** There is no generator arrow, so `super` is passed on to a method of an object. */
const superProxy = "__proto__:new globalThis.Proxy({},{get:(_,key)=>super[key]," +
  "set:(_,key,value)=>(super[key]=value,!0)}),";

function encloseGenerator(parts: Parts, writer: Writer): void {
  const { point, test, run, declaration } = parts;
  const { node, scope } = point.place;
  const { prefix, source } = writer;
  const body = `${prefix}body`;
  const tail = tailOf(node, source);
  const start = `${body}=>[${test}?${run(body)}:${body}.call(this,...arguments)]`;
  const method = `${node.async ? "async" : ""}*${body}(${declaration})`;
  // A list with a pattern allows no "use strict".
  const directives = (node.body.type === "BlockStatement" ? node.body.directives : [])
    .filter(({ value }) => value.value !== "use strict")
    .map(({ value }) => `${quoted(value.value)};`).join("");
  parts.addSignals();
  writer.replace(
    { start: tail.start, end: node.body.start },
    `${tail.isWholeList ? "" : ","}...{${prefix}:${prefix}taken=(${start})({` +
      (scope.uses.has("super") ? superProxy : "") + method,
  );
  writer.wrap(node.body, "", `}.${body})}){${directives}${delegation(point, writer)}}`);
}
