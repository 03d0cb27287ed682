const named = "amp& lt< gt> quot\" apos' copy© reg® trade™ euro€ pound£ yen¥ cent¢ sect§ deg° " +
  "mdash— ndash– hellip… lsquo‘ rsquo’ ldquo“ rdquo” laquo« raquo» bull• middot· times× rarr→ " +
  "larr← iexcl¡ iquest¿ szligß aeligæ AEligÆ oeligœ OEligŒ oslashø OslashØ nbsp\u00a0 shy zwnj\u200c";
const accents: Record<string, string> = {
  grave: "\u0300",
  acute: "\u0301",
  circ: "\u0302",
  tilde: "\u0303",
  uml: "\u0308",
  ring: "\u030a",
  caron: "\u030c",
  cedil: "\u0327",
};
let characters: Map<string, string> | undefined;

/** Decodes numeric entities, accented letters and the common named ones. Others stay as written. */
export function decodeEntities(text: string): string {
  return text.replace(/&(#\d{1,7}|#x[\da-f]{1,6}|[a-z]{2,8});/gi, (all, name: string) => {
    if (name[0] === "#") {
      const code = Number(`0${name.slice(1)}`);
      return code > 0 && code <= 0x10ffff ? String.fromCodePoint(code) : "\ufffd";
    }
    const accent = name.slice(1);
    if (Object.hasOwn(accents, accent)) return (name[0] + accents[accent]!).normalize();
    characters ??= new Map(Array.from(named.matchAll(/(\w+)([^ ]?)/g), (m) => [m[1]!, m[2]!]));
    return characters.get(name) ?? all;
  });
}
