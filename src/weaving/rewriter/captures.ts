// Reads methods back from their class or object as it is made, before anything can replace them.
import type { Class } from "@babel/types";
import { type JoinPoint, variableOf } from "./functions.ts";
import { exportOf } from "./shapes.ts";
import type { Place } from "./survey.ts";
import type { Writer } from "./writer.ts";

/** Assigns the variable of each member that has one. `objectOf` gives the code for what holds it. */
function captures(
  points: JoinPoint[],
  objectOf: (point: JoinPoint) => string,
  writer: Writer,
): string[] {
  return points.flatMap((point) => {
    if (point.selfReference?.by !== "capture") return [];
    writer.declareIn(point.selfReference.holder, variableOf(point, writer));
    return `${variableOf(point, writer)}=${objectOf(point)}${point.selfReference.access}`;
  });
}

const isOnInstance = ({ place: { node } }: JoinPoint): boolean =>
  node.type === "ClassPrivateMethod" && !node.static;

const classSideOf = ({ description: { isStatic, kind } }: JoinPoint): string =>
  isStatic || kind === "constructor" ? "this" : "this.prototype";

export function writeClass(
  { node }: Place<Class>,
  index: number,
  members: JoinPoint[],
  writer: Writer,
): void {
  const { ready, prefix } = writer;
  const onClass = [
    `${writer.module}.define(${index},this)`,
    ...captures(members.filter((point) => !isOnInstance(point)), classSideOf, writer),
  ];
  const onInstance = captures(members.filter(isOnInstance), () => "this", writer);
  const field = onInstance.length > 0 ? `#${prefix}=void(${ready}&&(${onInstance}));` : "";
  writer.wrap(writer.insideOf(node.body), `static{${ready}&&(${onClass})}${field}`);
}

export function writeObject(place: Place, members: JoinPoint[], writer: Writer): void {
  const first = members.find(({ selfReference }) => selfReference?.by === "capture");
  if (first?.selfReference?.by !== "capture") return;
  const object = `${writer.prefix}o${first.index}`;
  writer.declareIn(first.selfReference.holder, object);
  const assignments = captures(members, () => object, writer);
  const exported = exportOf(place, writer.source);
  if (exported) writer.wrap(exported.node, `${object}=`, `,${assignments}`);
  else writer.wrap(place.node, `(${object}=`, `,${assignments},${object})`);
}
