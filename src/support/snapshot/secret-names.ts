import { anyOf } from "../values.ts";

/** Long enough to be told anywhere in a name, so that `newpassword` needs no word breaks. */
const secretPart = /* @__PURE__ */ anyOf([
  "passw(?:or)?d(?!less)|passphrase|passcode|pin(?:code|number)|mnemonic|seedphrase",
  "secret(?!ar(?:y|ia|ies))|token(?!i[sz](?:e|ing|ation))|credential|cookie",
  "authori[sz]ation|auth(?:header|code)|sess(?:ion)?id|connectsid",
  "(?:recovery|backup|otp|mfa|reset|verification)code|codeverifier|clientassertion",
  "(?:api|app|auth|access|account|priv(?:ate)?|signing|encryption|master|session)key",
  "(?:license|ssh|hmac|shared|subscription|functions|decryption|cipher|^aes)key",
  "(?:admin|servicerole|deploy|webhook)key$|samlresponse",
  "(?:card|^cc)(?:number|num$|no$)|creditcard|security(?:code|answer)",
  "^(?:db|user|admin|root|smtp|mail|old|new|confirm|require|ssh)pass$|^masterauth$|^passconfirm",
]);
const secretWord = /^(?:pwd|pw|pswd?|psk|pfx|otp|totp|cvv|cvc|ssn|jwt|bearer|csrf|xsrf)$|pwd$/;
/** Secret only as what the name is about: `smtpPass`, but not `passRate` or `authProvider`. */
const secretLastWord = /^(?:pass|pin|auth|authentication|creds)$/;

/** `tokenCount` and `hasPassword` tell about a secret and hold none. */
const describingFirstWord = /^(?:has|is|max|min|num)$/;
/** But `minIoSecretKey` and `MAX_MIND_LICENSE_KEY` start with the name of a product. */
const productSecret = /^(?:max|min|num).+(?:key|secret|password|token)$/;
const describingLastWord =
  /^(?:at|count|length|type|policy|expiry|expires|ttl|required|enabled|error|exception|usage|arn)$/;
const describingEnd = /* @__PURE__ */ anyOf([
  "(?:input|output|prompt|completion|total|cached|reasoning)tokens(?:details)?$|tokens(?:used|reset)$",
  "expiresin$|supported$|tokenexpiration$|authmethod$|allowcredentials$|cookieconsent$|lastset$|cvccheck$",
  "(?:cookie|header|secret|token)name$|(?:key|token|credentials)path$",
  // Unlike `resetPasswordUrl`, these have no secret in them.
  "^(?:token|authori[sz]ation)(?:ur[il]|endpoint)$",
  // A place in a listing, or the mark of a request that must not run twice.
  "(?:page|^next|continuation|resume|pagination|idempotency|clientrequest)token$",
]);

/** A name without its case and separators: `API_KEY`, `api-key` and `apiKey` are all `apikey`. */
export function plainSpelling(name: string): string {
  return name.toLowerCase().replace(/[\s_.$-]/g, "");
}

/** Every secret name above has one of these in it. */
const fragment =
  /pass|pin|mnemonic|seed|secret|token|cred|cookie|auth|sess|sid|code|assertion|key|saml|card|cc[\W_]?n|security|pw|ps[wk]|pfx|otp|cv[vc]|ssn|jwt|bearer|srf/i;

/** A quick test that no secret name fails, unless it has a separator inside a word. */
export const mayBeSecretName = (name: string): boolean => fragment.test(name);

/** The words of a name, in lower case. */
export function wordsOf(name: string): string[] {
  return name.replace(/([a-z])(?=[A-Z])|([A-Z])(?=[A-Z][a-z])/g, "$& ")
    .toLowerCase().match(/[a-z]+/g) ?? [];
}

/** Whether a key or parameter of this name usually holds a secret. */
export function isSecretName(name: string): boolean {
  const words = wordsOf(name);
  if (!words.length) return false;
  const joined = words.join("");
  const last = words.at(-1)!;
  if (describingFirstWord.test(words[0]!) && !productSecret.test(joined)) return false;
  if (describingLastWord.test(last) || describingEnd.test(joined)) return false;
  return secretPart.test(joined) || secretLastWord.test(last) || secretWord.test(joined) ||
    words.some((word) => secretWord.test(word));
}

/** `API_KEY_MS` or `TOKEN_STATUS` may be the key to a service of that name, so the value decides. */
const measure =
  /(?:limit|budget|cost|remaining|size|attempts|lifetime|timeout|version|ms|seconds|minutes|hours|days)$/i;
const quality = /(?:strength|status|algorithm|scopes?)$/i;

/** Whether a value under a secret's name only tells about it: `withCredentials: true`, `tokens: 8`. */
export function isFactAbout(key: string | number, value: unknown): boolean {
  if (typeof value === "boolean") return true;
  const name = String(key);
  if (typeof value === "number") {
    return Number.isFinite(value) && (measure.test(name) || /tokens$/i.test(name));
  }
  if (typeof value !== "string") return false;
  if (measure.test(name)) return /^\d{1,7}$/.test(value);
  return quality.test(name) && /^(?:[a-z_ :-]{0,24}|[A-Z_]{1,24}|[A-Z]{2}\d{3})$/.test(value);
}

/** Whether a value could be the name in a pair such as `["authorization", value]`. */
export function isName(value: unknown): value is string {
  return typeof value === "string" && value.length <= 64 && /^[\w.:$-]+$/.test(value);
}
