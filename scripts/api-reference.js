// Writes docs/api.md from the doc comments. With --check, fails where that page is out of date.
// The page has each comment's description and `@throws`. `@remarks` and `@example` are for editors.
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import process from "node:process";
import { pathToFileURL } from "node:url";

const PAGE = "docs/api.md";

// Users read these types but never fill them in, so the page only names their members.
const RESULTS = new Set(
  `AnyBus Applied Background CallEvents CallReturn CallStart CallThrow MethodDescription MethodInfo
  BusExplanation Explanation ErrorHandler IncomingRequest Digest Html OutgoingMail SentMail
  ValidationIssue CallHistory CallNode MethodCount MethodStats RecordedCall
  AuditChange AuditEntry AuditRecord AuditSubjectSource DeliveredCall DeliveredReturn DeliveredThrow
  EsbuildPlugin RollupPlugin VitePlugin WebpackPlugin`.split(/\s+/),
);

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

const code = (text) => `\`${text}\``;
const placeOf = ({ location }) => `${location.filename}:${location.line}`;

/** The public members. Overloads count once. */
const listedMembersOf = (def) =>
  membersOf(def).filter(({ name, accessibility }, index, all) =>
    !name.startsWith("#") && accessibility !== "protected" &&
    all.findIndex((each) => each.name === name) === index
  );

const labelOf = ({ name, optional, taken }) =>
  code(`${name}${optional ? "?" : ""}${taken ? parameters(taken) : ""}`);

/** For each member that the page has described, the type under which it did. */
const describedIn = new Map(
  // Ready-made aspects pass these options on to the aspect that they return.
  membersOf(interfaces.get("Placement")).map((member) => [placeOf(member), "Aspect"]),
);

/** A line for each member. Those that an earlier type shares point to that type. */
function members(type, def) {
  const lines = [];
  const shared = new Map();
  for (const member of listedMembersOf(def)) {
    const first = describedIn.get(placeOf(member));
    const text = prose(member.jsDoc?.doc).replace(/\n+/g, " ");
    if (first) shared.set(first, [...shared.get(first) ?? [], labelOf(member)]);
    else lines.push(`- ${labelOf(member)}${text && `: ${text}`}`);
    if (!first) describedIn.set(placeOf(member), type);
  }
  for (const [first, labels] of shared) lines.push(`- ${labels.join(", ")}: As in ${code(first)}.`);
  return lines.join("\n");
}

/** A name that two entry points export is declared in only one of them. */
function declarationOf({ name, declarations: own }) {
  const all = own.some(({ kind }) => kind !== "reference")
    ? own
    : symbolsOf(publicNodes).flatMap((symbol) => symbol.name === name ? symbol.declarations : []);
  const declaration = all.find((each) => each.jsDoc?.doc);
  if (!declaration) throw new Error(`The export ${name} has no doc comment.`);
  return { def: {}, ...declaration, name };
}

function description({ def, jsDoc }) {
  const bases = linkedBasesOf(def).filter((base) => exported.has(base)).map(code);
  return prose(jsDoc.doc) + (bases.length ? ` Extends ${bases.join(", ")}.` : "");
}

function section(declaration) {
  const { name, kind, def, jsDoc } = declaration;
  const heading = kind === "function" ? name + parameters(def.params ?? []) : name;
  const errors = (jsDoc.tags ?? []).filter((tag) => tag.kind === "throws")
    .map((tag) => `Throws ${prose(tag.doc)}`);
  // The heading already says this much.
  const text = description(declaration).replace(/^The options of `[\w.]+`\.\s*/, "");
  return [`### ${code(heading)}`, text, ...errors, members(name, def)];
}

function shortEntry(declaration) {
  const labels = listedMembersOf(declaration.def).map(labelOf);
  const list = labels.length ? ` Has ${labels.join(", ")}.` : "";
  return `- ${code(declaration.name)}: ${description(declaration)}${list}`;
}

const isType = ({ kind }) => ["interface", "typeAlias"].includes(kind);

/** A result, or a type with no members that one line describes. */
const isShort = (each) =>
  RESULTS.has(each.name) ||
  isType(each) && !membersOf(each.def).length && prose(each.jsDoc.doc).length <= 120;

/** For each declaration, the first entry point that exports it. */
const homes = new Map();

function chapter([entry, path]) {
  const { module_doc: moduleDoc, symbols } = publicNodes[pathToFileURL(resolve(path))];
  const all = symbols.map(declarationOf).sort((first, second) =>
    isType(first) - isType(second) || first.name.localeCompare(second.name, "en")
  );
  for (const each of all) if (!homes.has(placeOf(each))) homes.set(placeOf(each), entry);
  const from = (home) => all.filter((each) => homes.get(placeOf(each)) === home);
  const reexports = entries.filter(([home]) => home !== entry && from(home).length).map(([home]) =>
    `Also exports, from ${linkTo(home)}: ${from(home).map(({ name }) => code(name)).join(", ")}.`
  );
  const short = from(entry).filter(isShort).map(shortEntry);
  return [
    `## ${entry}`,
    prose(moduleDoc.doc),
    ...reexports,
    ...from(entry).filter((each) => !isShort(each)).flatMap(section),
    ...short.length ? ["### Other types", short.join("\n")] : [],
  ];
}

const linkTo = (entry) => `[${entry}](#${entry.replace("/", "")})`;

for (const name of RESULTS) {
  if (!exported.has(name)) throw new Error(`RESULTS lists ${name}, which is not exported.`);
}
const page = deno(
  ["fmt", "--ext", "md", "-"],
  [
    "# API reference",
    "Every export, from its doc comment. Your editor also shows its types, finer points and an example. `npm run docs:api` writes this page.",
    entries.map(([entry]) => linkTo(entry)).join(" · "),
    ...entries.flatMap(chapter).filter(Boolean),
  ].join("\n\n"),
);

if (!process.argv.includes("--check")) writeFileSync(PAGE, page);
else if (readFileSync(PAGE, "utf8") !== page) {
  throw new Error(`${PAGE} is out of date. Run: npm run docs:api`);
}
