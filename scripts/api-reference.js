// Writes docs/api.md from the doc comments. With --check, fails where that page is out of date.
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import process from "node:process";
import { pathToFileURL } from "node:url";

const PAGE = "docs/api.md";

const entries = Object.entries(JSON.parse(readFileSync("deno.json", "utf8")).exports);
const deno = (args, input) =>
  execFileSync("deno", args, { encoding: "utf8", stdio: "pipe", maxBuffer: 2 ** 28, input });
const { nodes } = JSON.parse(deno(["doc", "--json", ...entries.map(([, path]) => path)]));

const prose = (text = "") =>
  text.trim().replace(/\{@link(?:code)? (.*?)\}/g, "`$1`").replace(/(?<!\n)\n(?![\n-])/g, " ");

function parameter({ kind, name, optional, left, arg }) {
  if (kind === "assign") return `${parameter(left)}?`;
  if (kind === "rest") return `...${parameter(arg)}`;
  return `${name ?? "options"}${optional ? "?" : ""}`;
}

const parameters = (params) => `(${params.map(parameter).join(", ")})`;

/** One line for each member, in source order. Overloads share that of the first. */
function members({ properties = [], methods = [] }) {
  const lines = new Map();
  const all = [...properties, ...methods].sort((first, second) =>
    first.location.line - second.location.line
  );
  for (const { name, optional, params, functionDef, jsDoc, accessibility } of all) {
    if (lines.has(name) || accessibility === "private" || name.startsWith("#")) continue;
    const taken = functionDef?.params ??
      (methods.some((method) => method.name === name) && (params ?? []));
    const label = `${name}${optional ? "?" : ""}${taken ? parameters(taken) : ""}`;
    lines.set(
      name,
      `- \`${label}\`${jsDoc?.doc ? `: ${prose(jsDoc.doc).replace(/\n+/g, " ")}` : ""}`,
    );
  }
  return [...lines.values()].join("\n");
}

function section({ name, declarations }) {
  const { kind, def = {}, jsDoc } = declarations.find((each) => each.jsDoc?.doc) ?? declarations[0];
  if (!jsDoc?.doc) throw new Error(`The export ${name} has no doc comment.`);
  const heading = kind === "function" ? name + parameters(def.params ?? []) : name;
  const bases = [def.extends ?? []].flat().map((base) => `\`${base.repr ?? base}\``);
  const tags = (jsDoc.tags ?? []).filter((tag) =>
    ["return", "throws"].includes(tag.kind) && tag.doc
  )
    .map((tag) => `${tag.kind === "return" ? "Returns" : "Throws"}: ${prose(tag.doc)}`);
  const extension = bases.length ? ` Extends ${bases.join(", ")}.` : "";
  return [`### \`${heading}\``, prose(jsDoc.doc) + extension, ...tags, members(def)];
}

const isType = ({ declarations: [{ kind }] }) => ["interface", "typeAlias"].includes(kind);

const blocks = entries.flatMap(([entry, path]) => {
  const { module_doc: moduleDoc, symbols } = nodes[pathToFileURL(resolve(path))];
  const sorted = symbols.toSorted((first, second) =>
    isType(first) - isType(second) || first.name.localeCompare(second.name, "en")
  );
  return [`## callweave${entry.slice(1)}`, prose(moduleDoc.doc), ...sorted.flatMap(section)];
});
const page = deno(
  ["fmt", "--ext", "md", "-"],
  [
    "# API reference",
    "Every export, from its doc comment, where your editor also shows its types and an example. `npm run docs:api` writes this page.",
    entries.map(([entry]) => `[callweave${entry.slice(1)}](#callweave${entry.slice(2)})`).join(
      " · ",
    ),
    ...blocks.filter(Boolean),
  ].join("\n\n"),
);

if (!process.argv.includes("--check")) writeFileSync(PAGE, page);
else if (readFileSync(PAGE, "utf8") !== page) {
  throw new Error(`${PAGE} is out of date. Run: npm run docs:api`);
}
