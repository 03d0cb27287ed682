// Reads the source text of a class. The language has no hook for `super.save()`, or for the moment at
// which a field is set, so only the text shows that a call could go round a method's advice.
import { ownValue } from "../../core/values.ts";

export interface ClassText {
  /** Its methods and accessors as they were written, before any decorator. */
  readonly methods: readonly { name: string; isAccessor: boolean; text: string }[];
  /** What runs in `new`: the constructor and the fields. */
  readonly construction: string;
}

const comment = /\/\/.*|\/\*[^]*?\*\//;
const string = /"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'|`(?:\\[^]|[^`\\])*`/;
const regex = /\/(?<=(?:[(,=:[!&|?{;>]|return)\s*\/)(?:\\.|\[(?:\\.|[^\]\\\n])*\]|[^/\\\n])+\//;

const texts = /* @__PURE__ */ new WeakMap<object, ClassText>();

/** The text of the class that `prototype` belongs to. It is empty for anything else. */
export function textOfClass(prototype: object): ClassText {
  let text = texts.get(prototype);
  if (!text) texts.set(prototype, text = split(sourceOf(prototype)));
  return text;
}

function sourceOf(prototype: object): string {
  const shown = ownValue(prototype, "constructor");
  // The proxy that takes a decorated class's place has no text, and inherits from the class.
  const sources = (typeof shown === "function" ? [shown, Object.getPrototypeOf(shown)] : [])
    .filter((type) => type?.prototype === prototype)
    .map((type) => Function.prototype.toString.call(type));
  return sources.find((source) => /^class\b/.test(source)) ?? "";
}

function split(source: string): ClassText {
  const [start = 0, end = 0] = outerBrackets(source).at(-1) ?? [];
  const body = source.slice(start + 1, end - 1);
  const brackets = outerBrackets(body);
  const methods = [];
  let construction = "";
  let position = 0;
  for (const [index, [open, close]] of brackets.entries()) {
    if (body[open] !== "(" || !/^\s*\{/.test(body.slice(close))) continue;
    const before = body.slice(position, open);
    // The key may be quoted, and Bun writes that of a decorated method as `[(…, "save")]`.
    const [head = "", keyword, name = ""] =
      /(?:\b(get|set|function)\s+)?([\w$#]+)(?:["']\)?\]?)?\s*$/.exec(before) ?? [];
    if (name === "constructor" || name === "function" || keyword === "function") continue;
    construction += `${before.slice(0, before.length - head.length)};`;
    position = brackets[index + 1]?.[1] ?? body.length;
    methods.push({ name, isAccessor: !!keyword, text: body.slice(open, position) });
  }
  return { methods, construction: withoutComments(construction + body.slice(position)) };
}

const tokensOf = (...patterns: RegExp[]): RegExp =>
  new RegExp(patterns.map(({ source }) => source).join("|"), "g");

const withoutComments = (code: string): string =>
  code.replace(tokensOf(comment, string, regex), (token) => /^\/[/*]/.test(token) ? " " : token);

/** Where each pair of brackets that is inside no other pair starts and ends. */
function outerBrackets(code: string): [start: number, end: number][] {
  const pairs: [number, number][] = [];
  const open: number[] = [];
  for (const { 0: token, index } of code.matchAll(tokensOf(comment, string, regex, /[(){}]/))) {
    if (token === "(" || token === "{") open.push(index);
    if (token !== ")" && token !== "}") continue;
    const start = open.pop();
    if (start !== undefined && open.length === 0) pairs.push([start, index + 1]);
  }
  return pairs;
}

const namesIn = (code: string, pattern: RegExp): string[] =>
  [...code.matchAll(pattern)].map(([, name]) => name!);

/** Whether `code` may call the version of the method `key` that a base class has. */
export function callsBase(code: string, key: PropertyKey): boolean {
  if (typeof key === "symbol") return /\bsuper\s*\[/.test(code);
  return /\bsuper\s*\[(?!\s*Symbol\.)/.test(code) ||
    namesIn(code, /\b(?:super|prototype)\s*\.\s*([\w$]+)/g).includes(String(key));
}

/** Whether a class says `new` with its inner name, which means the class before its decorators. */
export function makesItself(prototype: object): boolean {
  const source = withoutComments(sourceOf(prototype));
  return namesIn(source, /\bnew\s+([\w$]+)/g).includes(/^class\s+([\w$]+)/.exec(source)?.[1]!);
}

/** The members that a class's constructor or fields read from `this` without calling them. */
export const handedOutBy = (prototype: object): string[] =>
  namesIn(
    textOfClass(prototype).construction,
    /\bthis\.([\w$]+)(?=\s*(?:[,;)\]}]|$|\.bind\())/gm,
  );

/** The fields that a class sets to a function written on the spot. */
export function functionFieldsOf(prototype: object): string[] {
  const fn = /\s*(?:__name\()?(?:async\s*)?(?:function\b|(?:\([^()]*\)|[\w$]+)\s*=>)/.source;
  const assignments = [
    /(?:^|[;{}]|\bthis\.)\s*([\w$]+)\s*=/,
    // The same, as esbuild and Bun compile it.
    /\(this,\s*"([\w$]+)",/,
    /\b([\w$]+) = \(__runInitializers[^{]*\{ \1:/,
  ];
  const { construction } = textOfClass(prototype);
  return assignments.flatMap(({ source }) => namesIn(construction, new RegExp(source + fn, "gm")));
}

/** Whether a class sets the field `key` to something that was made elsewhere, such as an argument. */
export const isGivenTo = (prototype: object, key: string): boolean =>
  namesIn(textOfClass(prototype).construction, /([\w$]+)\s*=\s*[\w$.]+\s*(?:[;,}]|$)/gm)
    .includes(key);
