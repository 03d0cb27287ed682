// Writes docs/api.md from the doc comments. With --check, fails where that page is out of date.
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import process from "node:process";
import { pathToFileURL } from "node:url";

const PAGE = "docs/api.md";

const entries = Object.entries(JSON.parse(readFileSync("deno.json", "utf8")).imports);
const deno = (args, input) =>
  execFileSync("deno", args, { encoding: "utf8", stdio: "pipe", maxBuffer: 2 ** 28, input });
const sources = readdirSync("src", { recursive: true }).filter((file) =>
  file.endsWith(".ts") && !/^tools.(?:cli|tracer|viewer)\b/.test(file)
);
const { nodes } = JSON.parse(
  deno(["doc", "--json", "--private", "mod.ts", ...sources.map((file) => join("src", file))]),
);
const publicNodes = JSON.parse(deno(["doc", "--json", ...entries.map(([, path]) => path)])).nodes;
const symbolsOf = (modules) => Object.values(modules).flatMap(({ symbols }) => symbols);
const exported = new Set(symbolsOf(publicNodes).map(({ name }) => name));
const interfaces = new Map(
  symbolsOf(nodes).flatMap(({ name, declarations: [{ kind, def }] }) =>
    kind === "interface" ? [[name, def]] : []
  ),
);

const prose = (text = "") =>
  text.trim().replace(/\{@link(?:code)? (.*?)\}/g, "`$1`").replace(/(?<!\n)\n(?![\n-])/g, " ");

function parameter({ kind, name, optional, left, arg }) {
  if (kind === "assign") return `${parameter(left)}?`;
  if (kind === "rest") return `...${parameter(arg)}`;
  return `${name ?? "options"}${optional ? "?" : ""}`;
}

const parameters = (params) => `(${params.map(parameter).join(", ")})`;

const nameOf = (base) => base.value?.typeName ?? base;
const basesOf = (def) => [def.extends ?? []].flat();
const isSpelledOut = (base) =>
  nameOf(base) === "Pick" || !exported.has(nameOf(base)) && interfaces.has(nameOf(base));

/** The members in source order, with those of bases that have no section of their own. */
function membersOf(def) {
  const inherited = basesOf(def).filter(isSpelledOut).flatMap((base) => {
    if (nameOf(base) !== "Pick") return membersOf(interfaces.get(nameOf(base)));
    const [from, keys] = base.value.typeParams;
    return membersOf(interfaces.get(nameOf(from))).filter(({ name }) =>
      JSON.stringify(keys).includes(`"${name}"`)
    );
  });
  const methods = (def.methods ?? []).map((each) => ({
    ...each,
    taken: each.functionDef?.params ?? each.params ?? [],
  }));
  const own = [...def.properties ?? [], ...methods].sort((first, second) =>
    first.location.line - second.location.line
  );
  return [...own, ...inherited];
}

const linkedBasesOf = (def) =>
  basesOf(def).flatMap((base) =>
    !isSpelledOut(base) ? nameOf(base) : linkedBasesOf(interfaces.get(nameOf(base)) ?? {})
  );

/** One line for each member. Overloads share that of the first. */
function members(def) {
  const lines = new Map();
  for (const { name, optional, taken, jsDoc } of membersOf(def)) {
    if (lines.has(name) || name.startsWith("#")) continue;
    const label = `${name}${optional ? "?" : ""}${taken ? parameters(taken) : ""}`;
    lines.set(
      name,
      `- \`${label}\`${jsDoc?.doc ? `: ${prose(jsDoc.doc).replace(/\n+/g, " ")}` : ""}`,
    );
  }
  return [...lines.values()].join("\n");
}

/** A name that two entry points export is declared in only one of them. */
const declarationsOf = (name) =>
  symbolsOf(publicNodes).flatMap((symbol) => symbol.name === name ? symbol.declarations : []);

function section({ name, declarations: own }) {
  const declarations = own.every(({ kind }) => kind === "reference") ? declarationsOf(name) : own;
  const { kind, def = {}, jsDoc } = declarations.find((each) => each.jsDoc?.doc) ?? declarations[0];
  if (!jsDoc?.doc) throw new Error(`The export ${name} has no doc comment.`);
  const heading = kind === "function" ? name + parameters(def.params ?? []) : name;
  const bases = linkedBasesOf(def).map((base) => `\`${base}\``);
  const tags = (jsDoc.tags ?? []).filter((tag) =>
    ["return", "throws"].includes(tag.kind) && tag.doc
  )
    .map((tag) => `${tag.kind === "return" ? "Returns" : "Throws"}: ${prose(tag.doc)}`);
  const extension = bases.length ? ` Extends ${bases.join(", ")}.` : "";
  return [`### \`${heading}\``, prose(jsDoc.doc) + extension, ...tags, members(def)];
}

const isType = ({ declarations: [{ kind }] }) => ["interface", "typeAlias"].includes(kind);

const blocks = entries.flatMap(([entry, path]) => {
  const { module_doc: moduleDoc, symbols } = publicNodes[pathToFileURL(resolve(path))];
  const sorted = symbols.toSorted((first, second) =>
    isType(first) - isType(second) || first.name.localeCompare(second.name, "en")
  );
  return [`## ${entry}`, prose(moduleDoc.doc), ...sorted.flatMap(section)];
});
const page = deno(
  ["fmt", "--ext", "md", "-"],
  [
    "# API reference",
    "Every export, from its doc comment, where your editor also shows its types and an example. `npm run docs:api` writes this page.",
    entries.map(([entry]) => `[${entry}](#${entry.replace("/", "")})`).join(
      " · ",
    ),
    ...blocks.filter(Boolean),
  ].join("\n\n"),
);

if (!process.argv.includes("--check")) writeFileSync(PAGE, page);
else if (readFileSync(PAGE, "utf8") !== page) {
  throw new Error(`${PAGE} is out of date. Run: npm run docs:api`);
}
