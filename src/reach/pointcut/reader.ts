import type { MethodInfo } from "../../core/mod.ts";
import type { Scanner } from "./scanner.ts";
import type { Test } from "./match.ts";

const MAX_DEPTH = 64;

/** What the parser knows at one place in an expression. */
export interface Reader {
  readonly scanner: Scanner;
  readonly depth: number;
  /** False under one `!`. Unknown in a named pointcut that is checked apart from its use. */
  readonly selects: boolean | undefined;
  /** The named pointcuts that led here. */
  readonly path: readonly string[];
  readonly whole: Whole;
}

/** What an expression shares with the named pointcuts that it refers to. */
export interface Whole {
  readonly named: ReadonlyMap<string, string | Test<MethodInfo>>;
  /** What each `cflow` and `cflowbelow` looks for. */
  readonly flows: Test<MethodInfo>[];
  /** In characters, with every reference written out. */
  length: number;
}

/** One level further in. The limit keeps both reading and matching off the end of the stack. */
export function deeper(reader: Reader, changes?: Partial<Reader>): Reader {
  if (reader.depth >= MAX_DEPTH) reader.scanner.fail(`it nests more than ${MAX_DEPTH} deep`);
  return { ...reader, ...changes, depth: reader.depth + 1 };
}
