import { endOfClass, endOfStatement, startsStatement } from "./statement-ends.ts";
import type { Token } from "./tokens.ts";

/** A place between two top-level statements at which an export has just got its value. */
export interface Checkpoint {
  readonly position: number;
  /** The arguments that hand the export to the agent, as code. */
  readonly code: string;
}

/** The name under which a module imports itself. */
export const SELF = "__callweaveSelf";
const DEFAULT = `{default:${SELF}.default},"default"`;
/** Each assignment has all of `module.exports` looked over again. Later ones wait for the end. */
const MAX_ASSIGNMENTS = 100;

/** The code of a checkpoint for variables, each with the name that it is exported by. */
export function handOver(variables: [local: string, name: string][]): string {
  const keys = variables.map(([, name]) => JSON.stringify(name));
  const fields = variables.map(([local], index) => `[${keys[index]}]:${local}`);
  return keys.length ? `{${fields}},${keys}` : "";
}

/** Lets the agent see exports early, so that a module's calls to its own classes are recorded. */
export function findCheckpoints(allTokens: Token[], exported: Map<string, string>): Checkpoint[] {
  const tokens = allTokens.filter(({ depth }) => !depth);
  const textAt = (index: number): string => tokens[index]?.text ?? "";
  const checkpoints: Checkpoint[] = [];
  let assignments = 0;
  const add = (end: number | undefined, code: string): void => {
    if (end !== undefined && code) checkpoints.push({ position: tokens[end]!.end, code });
  };
  const variables = (locals: string[], isExported: boolean): string =>
    handOver(locals.flatMap((local): [string, string][] => {
      const name = isExported ? local : exported.get(local);
      return name ? [[local, name]] : [];
    }));

  for (let start = 0; start < tokens.length; start++) {
    if (!tokens[start]!.isWord || !startsStatement(tokens, start)) continue;
    let index = start;
    const skip = (text: string): boolean => textAt(index) === text && ++index > 0;
    const isExported = skip("export");
    const isDefault = isExported && skip("default");
    skip("abstract");
    if (skip("class")) {
      const code = isDefault ? DEFAULT : variables([textAt(index)], isExported);
      add(endOfClass(tokens, index), code);
    } else if (isDefault) {
      if (/^(?:function|async|interface|@)$/.test(textAt(index))) continue;
      add(endOfStatement(tokens, index), DEFAULT);
    } else if (skip("const") || skip("let") || skip("var")) {
      const end = endOfStatement(tokens, index);
      if (end === undefined || textAt(index) === "enum") continue;
      const locals = tokens.slice(index, end).filter((token, offset) =>
        token.isWord &&
        (!offset || (textAt(index + offset - 1) === "," && textAt(index + offset + 1) === "="))
      );
      add(end, variables(locals.map(({ text }) => text), isExported));
    } else if ((!skip("module") || skip(".")) && skip("exports")) {
      if (skip(".")) index++;
      // esbuild assigns getters first and defines what they read afterwards.
      if (!skip("=") || textAt(index) === "__toCommonJS" || ++assignments > MAX_ASSIGNMENTS) {
        continue;
      }
      add(endOfStatement(tokens, index), "module.exports");
    }
  }
  return checkpoints.sort((first, second) => first.position - second.position);
}
