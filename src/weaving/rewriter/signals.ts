// Lets a watcher follow a function from inside. Anything around it would deepen the stack, and
// around an async one would add a promise, and so change the order of callbacks.
import type { Function as FunctionNode, Node } from "@babel/types";
import { signals } from "./format.ts";
import { isConstructor } from "./shapes.ts";
import type { Place } from "./survey.ts";
import type { Writer } from "./writer.ts";

type Around = [opener: string, closer: string];

/** The start of a call that gives back its second argument. */
const send = (signal: keyof typeof signals, { prefix }: Writer): string =>
  `${prefix}send(${signals[signal]},`;

/** Whether the body can stand in a `try` block, and pauses only where that shows. */
export function canSignal({ node, scope }: Place<FunctionNode>): boolean {
  // In a block, a declared function would clash with another of its name, or with a `var`.
  const mayClash = (name: string): boolean =>
    scope.declared.get(name)! > 1 || scope.parameters.includes(name) || scope.uses.has("eval");
  // In sloppy code, esbuild would rename it. Only a function that pauses is worth that.
  if (scope.functions.size > 0 && !scope.isStrict && !node.async && !node.generator) return false;
  return !isConstructor(node) && !scope.hasAwaitUsing && ![...scope.functions].some(mayClash);
}

/** `watch` is code that gives the function to send to, if anything watches. */
export function signalsAround(watch: string, writer: Writer): Around {
  const error = `${writer.prefix}error`;
  return [
    `;const ${writer.prefix}send=${watch}||((_,value)=>value);try{`,
    `}catch(${error}){throw ${send("throw", writer)}${error})}finally{${send("end", writer)})}`,
  ];
}

export function signalledResult({ async, generator }: FunctionNode, writer: Writer): Around {
  const opener = ` ${send("return", writer)}(`;
  // An async generator awaits what it returns.
  return async && generator ? [` ${send("pause", writer)}${opener}`, ")))"] : [opener, "))"];
}

/** Adds the signals of one piece of code, which is in a function that sends them. */
export function writeSignals(place: Place, writer: Writer): void {
  const { node, scope } = place;
  const resume = `${send("resume", writer)});`;
  switch (node.type) {
    case "AwaitExpression":
    case "YieldExpression": {
      const signal = node.type === "AwaitExpression"
        ? "pause"
        : node.delegate
        ? "delegate"
        : "yield";
      if (node.argument) writer.wrap(node.argument, ` ${send(signal, writer)}`, ")");
      else writer.wrap(node, "", ` ${send(signal, writer)})`);
      return writer.wrapExpression(place, send("resume", writer), ")");
    }
    case "ReturnStatement":
      if (!node.argument) return;
      return writer.wrapExpression(
        { ...place, node: node.argument, parent: place },
        ...signalledResult(scope.node as FunctionNode, writer),
      );
    case "TryStatement":
      for (const block of [node.handler?.body, node.finalizer]) {
        if (block) writer.wrap(writer.insideOf(block), resume);
      }
      return;
    case "ForOfStatement":
      if (!node.await) break;
      writer.wrap(node.right, ` ${send("iterate", writer)}`, ")");
      writer.wrap(node.body, `{${resume}`, "}");
  }
  // A label has to stay on its loop.
  let loop: Node = node;
  while (loop.type === "LabeledStatement") loop = loop.body;
  if (
    loop.type === "ForOfStatement" && loop.await && place.parent!.node.type !== "LabeledStatement"
  ) {
    writer.wrap(node, "try{", `}finally{${resume}}`);
  }
}
