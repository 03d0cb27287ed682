// A compiler that targets ES2016 or older leaves an `async` function as a plain one, which only
// returns the call of a helper. Its source still tells what it was. The shapes below are without
// spaces and comments, and hold for a minified helper too, whose name says nothing.

/** TypeScript and esbuild: `__awaiter(this, void 0, void 0, function* …`, `__async(this, null, function* …`. */
const HELPER_WITH_THIS =
  /^(?:\(0,)?[\w$.]+\)?\((?:this|null|void0),(?:null|arguments|void0|\[[^()]*\]),(?:void0,\(?function|\(?function\*)/;
/** Babel and SWC: `_asyncToGenerator(function* …)()`. With no call at its end, it makes a function. */
const HELPER_CALLED_AT_ONCE =
  /^(?:\(0,)?(?:[\w$.]*async[\w$.]*generator[\w$.]*\)?\(|[\w$]{1,2}(?:\.[\w$]\))?\(\(?function\*).*\)(?:\(\)|\.call\(this\)|\.apply\(this,arguments\));?\}?$/is;
/** Babel, for a function that is no method of a modern class: `_load.apply(this, arguments)`. */
const HOISTED = /^_(?<name>[\w$]+?)\d*\.apply\(this,arguments\);?\}$/;
/** An async generator has a helper of its own, and wraps what it awaits in one more. */
const GENERATOR = /^(?:\(0,)?[\w$.]*async_?generator|yieldyield|yieldnew[\w$]{1,2}\([^)]/i;

/** The helper's call comes straight after the parameters, and a few aliases such as `_this`. */
const MAX_HEAD_LENGTH = 2000;

/** What `fn` was declared as, even where a compiler has rewritten it. `undefined` if not `async`. */
export function asyncKindOf(fn: { readonly name: string }): "function" | "generator" | undefined {
  const tag = Reflect.get(fn, Symbol.toStringTag);
  if (tag === "AsyncFunction") return "function";
  if (tag === "AsyncGeneratorFunction") return "generator";

  const returned = returnedBy(Function.prototype.toString.call(fn))
    .replace(/\s+|\/\* ?[#@]__PURE__ ?\*\//g, "");
  if (HELPER_WITH_THIS.test(returned) || HELPER_CALLED_AT_ONCE.test(returned)) {
    return GENERATOR.test(returned) ? "generator" : "function";
  }
  const name = HOISTED.exec(returned)?.groups?.name;
  return name === "ref" || name === fn.name ? "function" : undefined;
}

/** The source from the first value that the function itself returns, and not one within it. */
function returnedBy(source: string): string {
  for (
    const { 0: word, index } of source.slice(0, MAX_HEAD_LENGTH).matchAll(/\breturn\b|=>(?!\s*\{)/g)
  ) {
    const head = withoutGroups(source.slice(0, index));
    const isOwn = word === "=>" ? /^[^=({]*$/ : /^[^=({]*(?:=>\s*)?\{[^({]*$/;
    if (isOwn.test(head)) return source.slice(index + word.length);
  }
  return "";
}

/** `code` without what stands in brackets that are closed. */
function withoutGroups(code: string): string {
  const shorter = code.replace(/\([^(){}]*\)|\{[^(){}]*\}/g, " ");
  return shorter === code ? code : withoutGroups(shorter);
}
