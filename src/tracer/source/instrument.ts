import { findCheckpoints, handOver, SELF } from "./checkpoints.ts";
import { exportedNames } from "./exported-names.ts";
import { insert } from "./insert.ts";
import { tokenize } from "./tokens.ts";

/** The global through which a module reaches the agent. */
export const AGENT = "__callweave";
const MARK = "__callweaveLoaded";

/** A module's source, looked over once. */
export interface Source {
  /** Whether it has `import` or `export` statements. */
  readonly isModule: boolean;
  /**
   * `self` is a specifier that leads back to this very module, which needs one to report its end.
   * With `isLate` it does so through a dynamic import, and so a moment later.
   */
  asModule(self?: string, isLate?: boolean): string;
  asCommonJs(): string;
}

/** Several hooks may see one module. */
export const isInstrumented = (source: string): boolean => source.includes(`\nconst ${MARK}=`);

/**
 * Makes a module hand its exports to the agent: as each is defined, and all of them at its end.
 * Nothing is removed or moved, and no function's text changes.
 */
export function readSource(source: string, file: string): Source {
  // tsx puts a CommonJS module inside a function, whose body is then the top level.
  const start = /^__filename=".*";\(\(\)=>\{\n/.exec(source)?.[0].length ?? 0;
  const end = start ? source.lastIndexOf("\n})()") : source.length;
  const { tokens, stop } = tokenize(source.slice(start, end), 2, !/\.[cm]?ts$/.test(file));
  const exported = exportedNames(tokens);
  const tell = (what: string, code: string): string =>
    `;try{${AGENT}.${what}(${JSON.stringify(file)},${code})}catch{}`;
  const finish = (inBody: string, atEnd: string): string => {
    // The runtime is about to report a syntax error, which must point at the code as written.
    if (stop === "unclosed") return source;
    const insertions = findCheckpoints(tokens, exported)
      .map(({ position, code }) => ({ position: start + position, text: tell("found", code) }));
    if (start) insertions.push({ position: end, text: inBody });
    // A declaration cannot complete an unfinished statement, so a syntax error stays one.
    return `${insert(source, insertions)}\nconst ${MARK}=0${start ? "" : inBody}${atEnd}\n`;
  };
  const hasStatement = tokens.some(({ text, depth, isWord }, index) =>
    isWord && !depth && (text === "export" || text === "import") &&
    !/^[(.=]$/.test(tokens[index + 1]?.text ?? "")
  );
  return {
    isModule: hasStatement || /\.m[jt]s$/.test(file) ||
      (stop === "unsure" && /^export\b/m.test(source)),
    asModule(self, isLate) {
      if (!self) return finish("", "");
      const specifier = JSON.stringify(self);
      const loaded = tell("loaded", SELF);
      return isLate
        ? finish("", `;import(${specifier}).then((${SELF})=>{${loaded}},()=>{});`)
        : finish("", `${loaded}import * as ${SELF} from ${specifier};`);
    },
    asCommonJs() {
      // Bun takes any file that mentions `module` for CommonJS.
      if (!/\bexports\b/.test(source)) return source;
      const variables = [...exported].map((variable) => tell("found", handOver([variable])));
      return finish(variables.join(""), tell("loaded", "module.exports"));
    },
  };
}
