// Writes the code by which a module makes itself known to the runtime, if there ever is one.
import type { Program } from "@babel/types";
import { registryKey, type WovenModule } from "./format.ts";
import { type JoinPoint, slotOf } from "./functions.ts";
import { quoted } from "./shapes.ts";
import type { Place } from "./survey.ts";
import type { Writer } from "./writer.ts";

/** A module registers as it starts, so that advice can be checked against it before any call. */
export function writeStart(program: Program, declarations: string, writer: Writer): void {
  const start = program.directives.at(-1)?.end ?? program.body[0]!.start;
  writer.wrap({ start, end: start }, `${declarations};${writer.ready};`);
}

/** In an import cycle, a declared function can be called before its module has started. */
function mayRunEarly({ scope }: Place): boolean {
  while (scope.outer?.outer) scope = scope.outer;
  return scope.node.type === "FunctionDeclaration";
}

/** Goes after the last line, and is hoisted from there. */
export function registration(
  points: JoinPoint[],
  subclasses: WovenModule["subclasses"],
  program: Place,
  path: string,
  writer: Writer,
): string {
  const { prefix, module } = writer;
  const slotsOf = (points: JoinPoint[]): string[] => points.map((point) => slotOf(point, writer));
  const early = slotsOf(points.filter(({ place }) => mayRunEarly(place)));
  const others = slotsOf(points.filter(({ place }) => !mayRunEarly(place)));
  const functions = points.map(({ description }) => {
    return { ...description, path: description.path === path ? undefined : description.path };
  });
  // A bundler that keeps names defines one on each declared function, which `undefined` would refuse.
  const fillers = points.map((point) =>
    `slot=>${slotOf(point, writer)}=slot${mayRunEarly(point.place) ? "??{}" : ""}`
  );
  // A module may have a `Symbol` of its own, and a polyfill even a `globalThis`.
  const host = program.scope.declared.has("globalThis")
    ? '(()=>{}).constructor("return this")()'
    : "globalThis";
  return [
    `\n;var ${[module, ...others]};`,
    ...early.map((slot) =>
      `function ${slot}(){return ${prefix}(),typeof ${slot}=="function"&&${slot}()}`
    ),
    `function ${prefix}(){`,
    ...early.map((slot) => `${slot}={};`),
    `const host=${host},registry=host[host.Symbol.for("${registryKey}")]??={modules:[]};`,
    `${module}={wovenByCallweave:1,path:${quoted(path)},functions:${quoted(functions)},`,
    `id:"${writer.id}",subclasses:${quoted(subclasses)},slots:[${fillers}],classes:[],`,
    "define(index,type){this.classes[index]=type;registry.runtime?.addClass(this,index)}};",
    `registry.modules.push(${module});registry.runtime?.add(${module});return!0}\n`,
  ].join("");
}
