// What the parts that write code share: the edits, the names that they add, and their variables.
import { createHash } from "node:crypto";
import type { Node } from "@babel/types";
import { Edits, type Range } from "./edits.ts";
import { nextMark } from "./parse.ts";
import type { Place } from "./survey.ts";

export class Writer extends Edits {
  /** Starts each name that is added, and is nowhere in the source. */
  readonly prefix: string;
  /** The variable that holds what the module has registered. */
  readonly module: string;
  /** Registers the module where that has not happened, as in an import cycle. False in text that is run elsewhere. */
  readonly ready: string;
  /** Tells the module from every other, even after minifying. */
  readonly id: string;
  readonly #variables = new Map<Place, string[]>();
  readonly #unfinished = new Set<Place>();

  constructor(source: string, path: string) {
    super(source);
    this.id = createHash("sha256").update(`${path}\n${source}`).digest("hex").slice(0, 10);
    const taken = new Set(source.match(/\$cw\d*/g));
    let prefix = "$cw";
    for (let count = 0; taken.has(prefix); count++) prefix = `$cw${count}`;
    this.prefix = prefix += "_";

    this.module = `${prefix}module`;
    this.ready = `(typeof ${this.module}=="object"||typeof ${prefix}=="function"&&${prefix}())`;
  }

  declareIn(holder: Place, name: string): void {
    if (!this.#variables.get(holder)?.push(name)) this.#variables.set(holder, [name]);
  }

  /** The statement that declares the variables of `holder`, if it has any. */
  declarationsOf(holder: Place): string {
    const names = this.#variables.get(holder);
    return names ? `;${holder.parent ? "let" : "var"} ${names};` : "";
  }

  /** Code that now ends in a parenthesis would run on into a next line that starts with one. */
  wrapExpression(place: Place, opener: string, closer: string): void {
    this.wrap(place.node, opener, closer);
    for (let outer = place.parent; outer?.node.end === place.node.end; outer = outer!.parent) {
      if (!/Statement$|Declaration$|^Class\w*Property$/.test(outer!.node.type)) continue;
      if (outer!.key !== "init" && outer!.key !== "left") this.#unfinished.add(outer!);
      break;
    }
  }

  /** Adds the semicolon that a statement has come to need. */
  finish(place: Place): void {
    if (this.#unfinished.has(place)) this.wrap(place.node, "", ";");
  }

  /** The inside of a block, after its directives. */
  insideOf(block: Node): Range {
    const directive = "directives" in block ? block.directives.at(-1) : undefined;
    return {
      start: directive?.end ?? nextMark(this.source, block.start!, "{") + 1,
      end: block.end! - 1,
    };
  }
}
