// What is secret by its own shape, whatever stands around it.
//
// Each pattern starts at a fixed marker. A repetition that something must follow is bounded, and each
// search goes on from where the last one ended. So the time is linear in the text.
import { anyOf } from "../../values.ts";
import { continuesWord, type Span } from "../echoes.ts";
import type { Path } from "../redaction.ts";
import type { Cue } from "./cue-scanner.ts";

/**
 * As each vendor issues them. A prefix that could start a word asks for the full length. Where there
 * is a group, only that is secret.
 */
const vendorKeys = {
  stripe: /[sr]k_(?:live|test)_\w{16,}|whsec_[\w+/=]{24,}/,
  stripeClient: /[a-z]{2,4}_[A-Za-z\d]{14,64}_secret_([A-Za-z\d]{16,})/,
  github: /gh[pousr]_\w{30,}|github_pat_\w{30,}/,
  gitlab: /gl(?:pat|dt|rt|ptt|oas|cbt)-[\w.-]{20,}/,
  slack: /(?:xox[abcdeprs]|xapp)-\d[\w-]{16,}/,
  telegram: /(?:bot)?(\d{6,12}(?::|%3A)A[\w-]{34,})/,
  aws: /A[KS]IA[A-Z2-7]{16}\b/,
  google: /AIza[\w-]{35}|ya29\.[\w.-]{30,}|GOCSPX-[\w-]{28}|1\/\/0[\w-]{40,}/,
  openaiAndAnthropic: /sk-(?:(?:proj|svcacct|admin|ant|or)-[\w-]{32,}|[A-Za-z\d]{32,})/,
  otherModels: /(?:hf_|gsk_|r8_|xai-|pplx-)[A-Za-z\d]{34,}/,
  sendgrid: /SG\.[\w-]{22}\.[\w-]{43}/,
  otherMail: /(?<![A-Za-z]-)key-[\da-f]{32}\b|xkeysib-[\w-]{64,}|re_[A-Za-z\d]{8}_[A-Za-z\d]{24}\b/,
  registries: /npm_[A-Za-z\d]{36}|pypi-AgE[\w-]{50,}|dckr_pat_[\w-]{27,}/,
  shops: /shp(?:at|ca|pa|ss)_[\da-f]{32}|sq0(?:atp|csp)-[\w-]{22,}/,
  hosts: /do[opr]_v1_[\da-f]{64}|sbp_[\da-f]{40}|sb_secret_[\w-]{22,}|hv[sb]\.[\w-]{24,}/,
  tools: /(?:lin_api_|ntn_|sntry[su]_|glsa_|PMAK-|ATATT3)[\w+/=-]{32,}|AGE-SECRET-KEY-1\w{58}/,
};

/** PostgreSQL cuts a long value in the detail of an error, so the start of a hash is enough. */
const passwordHashes = [
  /\$2[abxy]?\$\d\d\$[\w./]{16,}/,
  /\$(?:argon2(?:id|i|d)|scrypt|pbkdf2[\w-]{0,8})\$(?:[\w./+=$]|,(?=[a-z]=)){16,}/,
  /\$(?:[1567]|g?y|apr1|P|H)\$[\w./=$]{20,}/,
  /(?:SCRAM-SHA-\d{1,3}|pbkdf2_sha\d{1,3}|(?:pbkdf2|scrypt):[\w:]{1,24})\$[\w./+=$:]{16,}/,
  /\{S?(?:SHA\d{0,3}|MD5)\}[\w+/=]{20,}|md5[\da-f]{32}\b|\*[\dA-F]{40}\b/,
];

/** A part of each key and hash above. tests/snapshot/cues.test.ts shows if one is missing. */
const credentialCue: Cue = /* @__PURE__ */ anyOf([
  /[sr]k_live|[sr]k_test|whsec_|_secret_|gh[pousr]_|github_pat|glpat-|gl[dr]t-|glptt-|gloas-|glcbt-/,
  /xox[a-s]-|xapp-|\d:A|%3AA|A[KS]IA\w|AIza|ya29|GOCSPX|1\/\/0|sk-\w\w|hf_|gsk_|r8_|xai-|pplx-|SG\./,
  /key-|xkeysib|re_\w|npm_|pypi-|dckr_|shp[acps][ast]_|sq0|_v1_|sbp_|hv[sb]\.|lin_api|ntn_|sntry|glsa_/,
  /PMAK-|ATATT3|\$2[abxy$]|\$[1567yPH]\$|\$gy|\$apr1|\$argon|scrypt|pbkdf2|SCRAM-|\{S[SHM]|\{MD5|md5/,
  /\*[\dA-F]{4}/,
]);
export const credential: RegExp = /* @__PURE__ */ credentialPattern();

const webToken = /\beyJ[\w-]{8,}(\.[\w.-]*)?/g;
const privateKey = /PRIVATE KEY(?: BLOCK)?-----([^-]*(?:-(?!----)[^-]*)*)/g;
/** Visa, Mastercard, Discover and American Express, in one piece or in their usual groups. */
const cardNumber =
  /\b(?:(?:4\d{3}|5[1-5]\d\d|2[2-7]\d\d|6011|65\d\d)([ -]?)\d{4}\1\d{4}\1\d{4}|3[47]\d\d([ -]?)\d{6}\2\d{5})\b/g;
/** As in `userId`, `"order_no":"`, `invoice #` and `/customers/`. */
const idLabel =
  /(?:\b(?:ids?|actor|tenant|org|organi[sz]ation|workspace|sku|imei|barcode|(?:order|invoice|tracking|ticket|serial)s?(?:[ -]?(?:numbers?|num|no))?)\W{0,4}|\/[a-z-]{1,30}s\/)$/;
const maxLabelLength = 40;

function credentialPattern(): RegExp {
  return anyOf([...Object.values(vendorKeys), ...passwordHashes], "g");
}

const webTokenCue: Cue = /eyJ/;
const privateKeyCue: Cue = /PRIVATE KEY/;
const cardCue: Cue = /\d{15}|\d{4}[ -]\d{4}[ -]\d{4}|\d{4}[ -]\d{6}[ -]/;
export const shapeCues: Cue[] = [webTokenCue, privateKeyCue, cardCue, credentialCue];

/** Finds JWTs, private keys, card numbers, vendors' keys and password hashes. */
export function findShapes(
  text: string,
  cues: readonly Cue[],
  isCut: boolean,
  path: Path,
  spans: Span[],
): void {
  if (cues.includes(webTokenCue)) findWebTokens(text, isCut, spans);
  if (cues.includes(privateKeyCue)) findPrivateKeys(text, spans);
  if (cues.includes(cardCue)) findCardNumbers(text, path, spans);
  if (cues.includes(credentialCue)) findCredentials(text, spans);
}

function findCredentials(text: string, spans: Span[]): void {
  credential.lastIndex = 0;
  for (let match; (match = credential.exec(text));) {
    if (/^\w/.test(match[0]) && continuesWord(text, match.index)) continue;
    const end = credential.lastIndex;
    const ellipsis = match[0].endsWith("...") ? 3 : 0;
    spans.push([end - match.findLast(Boolean)!.length, end - ellipsis]);
  }
}

function findWebTokens(text: string, isCut: boolean, spans: Span[]): void {
  for (const { 0: whole, 1: rest, index } of text.matchAll(webToken)) {
    const end = index + whole.length;
    if (rest || (isCut && end === text.length)) spans.push([index, end]);
  }
}

function findPrivateKeys(text: string, spans: Span[]): void {
  for (const { 0: whole, 1: body, index } of text.matchAll(privateKey)) {
    const isOpening = text.slice(Math.max(0, index - 20), index).includes("BEGIN");
    if (isOpening && body) spans.push([index + whole.length - body.length, index + whole.length]);
  }
}

function findCardNumbers(text: string, path: Path, spans: Span[]): void {
  for (const { 0: whole, index } of text.matchAll(cardNumber)) {
    const end = index + whole.length;
    // The digits after a decimal point, or some groups of a longer id.
    const isPart = /\w[.-]$/.test(text.slice(Math.max(0, index - 2), index)) ||
      /^[.-]\w/.test(text.slice(end, end + 2));
    if (isPart || !hasLuhnDigit(whole)) continue;
    const label = index
      ? text.slice(Math.max(0, index - maxLabelLength), index)
      : path.filter((key) => typeof key === "string").slice(-2).join(" ").slice(-maxLabelLength);
    // People write a card number in groups, and programs write an id in one piece.
    if (/\D/.test(whole) || !isIdLabel(label)) spans.push([index, end]);
  }
}

/** One id in ten has a right check digit by chance. Its key, or the words before it, tell. */
function isIdLabel(label: string): boolean {
  const words = label.replace(/[a-z](?=[A-Z])/g, "$& ").replaceAll("_", " ").toLowerCase();
  return idLabel.test(words) && !/card|\b(?:pan|cc)s?\b/.test(words);
}

function hasLuhnDigit(number: string): boolean {
  const digits = number.match(/\d/g)!.reverse().map((digit, at) => +digit * (at % 2 + 1));
  return digits.reduce((sum, each) => sum + (each > 9 ? each - 9 : each), 0) % 10 === 0;
}

/**
 * Whether `text` looks drawn at random: it is hexadecimal, or changes case or between letters and
 * digits more often than words do. Ids look the same, so this only ever backs up a secret's place.
 */
export function looksRandom(text: unknown, minLength = 16): text is string {
  if (typeof text !== "string" || text.length < minLength) return false;
  const start = text.slice(0, 128);
  if (/^(?=.*\d)(?=.*[a-f])[\da-f]+$/.test(start)) return true;
  const changes = start.match(/[a-z](?=[A-Z\d])|[A-Z](?=\d|[A-Z][a-z])|\d(?=[A-Za-z])/g)?.length ??
    0;
  return changes >= start.length / 6 && /^[\w.~+/=%*!-]+$/.test(start);
}
