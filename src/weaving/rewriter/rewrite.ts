import type { File, Node } from "@babel/types";
import { writeClass, writeObject } from "./captures.ts";
import type { Subclass, WovenFunction } from "./format.ts";
import { type JoinPoint, writeFunction } from "./functions.ts";
import {
  containerOf,
  describe,
  describeSubclass,
  homeMemberOf,
  isClass,
  type Locate,
} from "./naming.ts";
import { hasFieldWithDefault, parametersOf } from "./parameters.ts";
import { isTypeScript, parseModule } from "./parse.ts";
import { registration, writeStart } from "./registration.ts";
import { isArrow, shapeOf } from "./shapes.ts";
import { canSignal, writeSignals } from "./signals.ts";
import { isFunction, type Place, survey } from "./survey.ts";
import { Writer } from "./writer.ts";

export interface RewriteOptions {
  /** The module's path from the root. Its extension tells the language. */
  readonly path: string;
  readonly sourceMap?: boolean | undefined;
  /** Lets a watcher follow calls from inside, by a hook at each `return`, `await` and `yield`. */
  readonly watch?: boolean | undefined;
  /** Gives the names and places of an original source, where this one is compiled. */
  readonly locate?: Locate | undefined;
}

export interface SourceMap {
  version: number;
  sources: string[];
  sourcesContent: string[];
  names: string[];
  mappings: string;
}

export interface Rewritten {
  /** In the same language, with every line where it was. The source, if nothing was woven. */
  readonly code: string;
  /** If it was asked for, and the code has changed. */
  readonly map?: SourceMap | undefined;
  readonly functions: WovenFunction[];
  /** The functions that cannot be woven. */
  readonly skipped: { name: string; line: number; reason: string }[];
  /** Why the source cannot be parsed. */
  readonly problem?: string;
}

/** Whether `source` came from {@link rewrite}, even by way of a compiler or minifier. */
export const isRewritten = (source: string): boolean => /\bwovenByCallweave"?: ?1\b/.test(source);

/** Makes every named function of a module able to take advice. The result imports nothing. */
export function rewrite(source: string, options: RewriteOptions): Rewritten {
  const unchanged = { code: source, functions: [], skipped: [] };
  if (isRewritten(source)) return unchanged;
  try {
    const file = parseModule(source, options.path);
    return !isOptedOut(file) && rewriteFile(file, source, options) || unchanged;
  } catch (error) {
    // The second is code that is nested too deeply for the stack.
    if (!(error instanceof SyntaxError || error instanceof RangeError)) throw error;
    return { ...unchanged, problem: error.message };
  }
}

const isOptedOut = ({ comments }: File): boolean =>
  comments!.some(({ value }) => /^[\s*]*callweave-ignore-file(?![\w-])/.test(value));

/** Tells whether a comment in `source` opts out the code at a line and column. Compilers drop those. */
export function optOutsIn(source: string, path: string): (line: number, column: number) => boolean {
  try {
    const file = parseModule(source, path);
    if (isOptedOut(file)) return () => true;
    const ranges = survey(file, source).places
      .filter(({ isIgnored, parent }) => isIgnored && !parent!.isIgnored).map(({ node }) =>
        node.loc!
      );
    return (line, column) =>
      ranges.some(({ start, end }) =>
        (line - start.line || column - start.column) >= 0 &&
        (line - end.line || column - end.column) < 0
      );
  } catch {
    // It is in another language, such as CoffeeScript.
    return () => false;
  }
}

function rewriteFile(file: File, source: string, options: RewriteOptions): Rewritten | undefined {
  const { places, hasDynamicNames } = survey(file, source);
  const { path, locate = (line) => ({ path, line }) } = options;
  const classIndexes = new Map<Node, number>();
  const points = joinPointsAmong(places, source, hasDynamicNames, classIndexes, {
    ...options,
    locate,
  });
  const woven = points.filter(({ skipped }) => !skipped);
  // A pointcut may name a subclass for the methods that it inherits.
  const subclasses: Record<number, Subclass> = {};
  for (const place of places.filter(isClass)) {
    const subclass = !classIndexes.has(place.node) && describeSubclass(place, { source, locate });
    if (!subclass) continue;
    subclasses[classIndexes.size] = subclass;
    classIndexes.set(place.node, classIndexes.size);
  }
  if (points.length === 0 && classIndexes.size === 0) return undefined;
  const writer = new Writer(source, path);
  write(places, woven, classIndexes, writer);

  const text = writer.apply().append(
    registration(points, subclasses, places.at(-1)!, path, writer),
  );
  const map = options.sourceMap && text.generateMap({ hires: "boundary" });
  return {
    code: text.toString(),
    map: map
      ? {
        version: 3,
        sources: [options.path],
        sourcesContent: [source],
        names: [],
        mappings: map.mappings,
      }
      : undefined,
    functions: woven.map(({ description }) => description),
    skipped: points.flatMap(({ skipped: reason, description: { name, line } }) =>
      reason ? { name, line, reason } : []
    ),
  };
}

/** The named functions, in the order of the source. Their classes are added to `classIndexes`. */
function joinPointsAmong(
  places: Place[],
  source: string,
  hasDynamicNames: boolean,
  classIndexes: Map<Node, number>,
  { path, watch, locate }: RewriteOptions & { locate: Locate },
): JoinPoint[] {
  const surroundings = { source, hasDynamicNames, isTypeScript: isTypeScript(path) };
  const functions = places.filter(isFunction).filter(({ isIgnored }) => !isIgnored)
    .sort((first, second) => first.node.start! - second.node.start!);
  const points: JoinPoint[] = [];
  for (const place of functions) {
    const named = describe(place, { source, locate });
    if (!named) continue;
    const shape = shapeOf(place, surroundings);
    const member = homeMemberOf(place);
    const container = member && containerOf(member);
    if (container && isClass(container) && !classIndexes.has(container.node)) {
      classIndexes.set(container.node, classIndexes.size);
    }
    const description = {
      ...named,
      classIndex: container && classIndexes.get(container.node),
      reenters: !!shape.selfReference || undefined,
      lacksArguments: isArrow(place.node) || hasFieldWithDefault(parametersOf(place.node)) ||
        undefined,
      sendsSignals: watch && canSignal(place) || undefined,
      skipped: shape.skipped,
    };
    points.push({ ...shape, place, index: points.length, description });
  }
  return points;
}

function write(
  places: Place[],
  points: JoinPoint[],
  classIndexes: Map<Node, number>,
  writer: Writer,
): void {
  const pointOf = new Map(points.map((point) => [point.place.node as Node, point]));
  const membersOf = new Map<Place, JoinPoint[]>();
  for (const point of points) {
    const member = homeMemberOf(point.place);
    const container = member && containerOf(member);
    if (container && !membersOf.get(container)?.push(point)) membersOf.set(container, [point]);
  }

  for (const place of places) {
    const { node, scope } = place;
    const members = membersOf.get(place);
    if (isClass(place) && classIndexes.has(node)) {
      writeClass(place, classIndexes.get(node)!, members ?? [], writer);
    } else if (members) writeObject(place, members, writer);
    else if (node.type === "Program") writeStart(node, writer.declarationsOf(place), writer);
    else if (isFunction(place)) writeFunction(place, pointOf.get(node), writer);
    else if (writer.declarationsOf(place)) {
      writer.wrap(writer.insideOf(node), writer.declarationsOf(place));
    }
    if (pointOf.get(scope.node)?.description.sendsSignals) writeSignals(place, writer);
    writer.finish(place);
  }
}
