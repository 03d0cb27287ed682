import { snapshot, type SnapshotOptions } from "../../support/snapshot/mod.ts";

const maxUrlLength = 2048;
/** A parameter that crosses the cut is still judged by more than its visible part. */
const maxReadLength = 2 * maxUrlLength;
/** A snapshot looks no deeper, so a deeper key is masked to be safe. */
const maxKeySteps = 8;
/** Too common to mask as keys of objects, but in a query they grant access. */
const grantsAccess = /^(?:key|code|sig|(?:x-\w+-)?signature|ticket|samlresponse)$/i;

/** `url` with the value of each secret parameter masked and added to `secrets`, and cut to size. */
export function maskUrl(
  url: string,
  redact: SnapshotOptions["redact"],
  secrets: string[],
): string {
  const read = url.slice(0, maxReadLength);
  const start = read.search(/[?#]/) + 1 || read.length;
  const query = read.slice(start).replace(/[^&#]+/g, (pair) => {
    const [key = "", value = ""] = [...new URLSearchParams(`&${pair}`)][0]!;
    if (!value || !isSecret(key, value, redact)) return pair;
    secrets.push(value);
    return `${pair.slice(0, pair.indexOf("="))}=***`;
  });
  // This finds the rest, such as `;jsessionid=` and `user:password@`.
  const masked = read.slice(0, start) + query;
  const isCut = url.length > maxReadLength && masked.length <= maxUrlLength;
  return snapshot(masked, { redact, maxStringLength: maxUrlLength }) + (isCut ? "…" : "");
}

/** By the key, where `card[number]` is a path; or by the value, which may be a URL with a token. */
function isSecret(key: string, value: string, redact: SnapshotOptions["redact"]): boolean {
  if (grantsAccess.test(key)) return true;
  const steps = key.split(/[[\].]/).filter(Boolean);
  if (steps.length > maxKeySteps) return true;
  const nested = steps.reduceRight<unknown>((inner, step) => ({ [step]: inner }), value);
  return JSON.stringify(snapshot(nested, { redact })) !== JSON.stringify(nested);
}
