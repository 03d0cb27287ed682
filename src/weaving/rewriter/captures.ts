// Reads methods back from their class or object as it is made, before anything can replace them.
import type { Class } from "@babel/types";
import { type Site, variableOf } from "./functions.ts";
import { exportOf } from "./shapes.ts";
import type { Place } from "./survey.ts";
import type { Writer } from "./writer.ts";

/** Assigns the variable of each member that has one. `objectOf` gives the code for what holds it. */
function captures(sites: Site[], objectOf: (site: Site) => string, writer: Writer): string[] {
  return sites.flatMap((site) => {
    if (site.way?.by !== "capture") return [];
    writer.declareIn(site.way.holder, variableOf(site, writer));
    return `${variableOf(site, writer)}=${objectOf(site)}${site.way.access}`;
  });
}

const isOnInstance = ({ place: { node } }: Site): boolean =>
  node.type === "ClassPrivateMethod" && !node.static;

const classSideOf = ({ description: { isStatic, kind } }: Site): string =>
  isStatic || kind === "constructor" ? "this" : "this.prototype";

export function writeClass({ node }: Place<Class>, members: Site[], writer: Writer): void {
  const { ready, prefix } = writer;
  const onClass = [
    `${writer.module}.define(${members[0]!.description.classIndex},this)`,
    ...captures(members.filter((site) => !isOnInstance(site)), classSideOf, writer),
  ];
  const onInstance = captures(members.filter(isOnInstance), () => "this", writer);
  const field = onInstance.length > 0 ? `#${prefix}=void(${ready}&&(${onInstance}));` : "";
  writer.wrap(writer.insideOf(node.body), `static{${ready}&&(${onClass})}${field}`);
}

export function writeObject(place: Place, members: Site[], writer: Writer): void {
  const first = members.find(({ way }) => way?.by === "capture");
  if (first?.way?.by !== "capture") return;
  const object = `${writer.prefix}o${first.index}`;
  writer.declareIn(first.way.holder, object);
  const assignments = captures(members, () => object, writer);
  const exported = exportOf(place, writer.source);
  if (exported) writer.wrap(exported.node, `${object}=`, `,${assignments}`);
  else writer.wrap(place.node, `(${object}=`, `,${assignments},${object})`);
}
