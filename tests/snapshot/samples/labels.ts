// How the samples are labelled and scored. Every value in them is invented, and the secrets are drawn
// here as the samples are built, so that no file holds anything that looks like a real credential.

const lower = "abcdefghijklmnopqrstuvwxyz";
const digits = "0123456789";
const standardSeed = 20_240_229;
let state = standardSeed;

function draw(alphabet) {
  return (length) =>
    Array.from({ length }, () => {
      state = Math.imul(state, 1_664_525) + 1_013_904_223 >>> 0;
      return alphabet[Math.floor(state / 2 ** 32 * alphabet.length)];
    }).join("");
}

export const alnum = draw(lower + lower.toUpperCase() + digits);
export const base64url = draw(`${lower}${lower.toUpperCase()}${digits}-_`);
export const base64 = draw(`${lower}${lower.toUpperCase()}${digits}+/`);
export const upper = draw(`${lower.toUpperCase()}234567`);
export const hex = draw(`${digits}abcdef`);
export const number = draw("123456789");
export const letters = draw(lower);
export const uuid = () => [8, 4, 4, 4, 12].map(hex).join("-");

let labelled = [];

/** Labels a value as a secret of the sample that is being built. All else in it is ordinary. */
export function secret(...parts) {
  labelled.push(parts.join(""));
  return parts.join("");
}

export const password = () => secret(letters(7), number(2));
export const bcrypt = () => secret("$2b$12$", alnum(53));
export const jwt = () =>
  secret("ey", "J", base64url(33), ".ey", "J", base64url(60), ".", base64url(43));

export function pem(kind) {
  const line = (edge) => ["-----", edge, " ", kind, "-----"].join("");
  return `${line("BEGIN")}\n${secret(base64(64), "\n", base64(64))}\n${line("END")}\n`;
}

/** Sixteen digits with a right check digit. */
export function card(prefix) {
  const body = prefix + number(15 - prefix.length);
  const sum = [...body].reduce(
    (sum, digit, at) => sum + +(at % 2 ? digit : "0246813579"[digit]),
    0,
  );
  return body + (10 - sum % 10) % 10;
}

/** An error of the class `name`. Its stack repeats the message, as a real one does. */
export function error(name, message, fields = {}) {
  const made = Object.assign(new Error(message), fields);
  Object.defineProperty(made, "name", { value: name });
  made.stack = `${name}: ${message}\n    at run (/app/src/main.js:12:5)`;
  return made;
}

function* leavesOf(value, path = []) {
  if (typeof value !== "object") return yield [path, value];
  if (value === null) return;
  const keys = Object.keys(value).concat(value instanceof Error ? ["message"] : []);
  for (const key of keys) yield* leavesOf(value[key], [...path, key]);
}

/** Any eight characters in a row count as a leak. */
function hasLeaked(text, shown) {
  const width = Math.min(8, text.length);
  return [...text.slice(width - 1)].some((_, at) =>
    shown.some((each) => each.includes(text.slice(at, at + width)))
  );
}

/**
 * Scores `snapshot` on `samples`. An ordinary value is a text, number or boolean with no secret in
 * it, which must come out unchanged, or a stretch of text around a secret, which must come out whole.
 */
export function score(samples, snapshot, seed = standardSeed) {
  const result = { secrets: 0, leaked: [], ordinary: 0, lost: [] };
  state = seed;
  for (const [name, build] of Object.entries(samples)) {
    labelled = [];
    const value = build();
    const json = snapshot(value);
    const shown = [...leavesOf(json)].map(([, leaf]) => String(leaf));
    result.secrets += labelled.length;
    for (const text of labelled) if (hasLeaked(text, shown)) result.leaked.push(`${name}: ${text}`);

    for (const [path, leaf] of leavesOf(value)) {
      const copy = path.reduce((holder, key) => holder?.[key], json);
      const pieces = labelled.reduce(
        (all, text) => all.flatMap((piece) => piece.split(text)),
        [String(leaf)],
      );
      for (const piece of pieces.filter((each) => /\w/.test(each))) {
        result.ordinary++;
        const isKept = pieces.length === 1 ? copy === leaf : String(copy).includes(piece.trim());
        if (!isKept) result.lost.push(`${name}: ${piece}`);
      }
    }
  }
  return result;
}
