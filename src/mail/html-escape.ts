const entities: Record<string, string> = {
  "&": "&amp;",
  "<": "&lt;",
  ">": "&gt;",
  '"': "&quot;",
  "'": "&#39;",
};
const urlAttribute = /^(.*:)?(href|src|srcset|action|formaction|background|poster|cite|data)$/;
const harmlessScheme = /^(https?|mailto|tel|sms|cid):/i;
const inlineImage = /^data:image\/(png|gif|jpeg|webp|avif);base64,/i;

export function refuseHtml(reason: string): never {
  throw Object.assign(new TypeError(`Cannot build the HTML: ${reason}`), { permanent: true });
}

export function escapeText(text: string): string {
  return text.replace(/[&<>"']/g, (character) => entities[character]!);
}

/** Lets colours, lengths and keywords through, and nothing that could start a rule or load a URL. */
export function escapeStyle(text: string): string {
  const withoutColours = text.replace(/\b(rgb|hsl)a?\([\d\s.,%/]{0,60}\)/gi, "");
  return /^[\p{L}\p{N} #%.,+_-]*$/u.test(withoutColours) ? text : "invalid";
}

/** An attribute's whole value: `around` is the author's text, with one of `values` in each gap. */
export function escapeAttribute(name: string, around: string[], values: string[]): string {
  const isUrl = urlAttribute.test(name);
  let written = around[0]!;
  let read = written;
  values.forEach((value, index) => {
    const isParameter = isUrl && around[index]!.endsWith("=") && /[?#]/.test(read);
    const text = name === "style" ? escapeStyle(value) : isParameter ? encodeQuery(value) : value;
    written += escapeText(text) + around[index + 1];
    read += text + around[index + 1];
  });
  return isUrl && !isHarmless(name, asBrowsersRead(read), asBrowsersRead(around[0]!))
    ? "about:invalid"
    : written;
}

function isHarmless(name: string, url: string, authored: string): boolean {
  if (harmlessScheme.test(url) || (name === "src" && inlineImage.test(url))) return true;
  // The author may choose another scheme, such as an app's, unless it runs what follows.
  if (/^[a-z][\w+.-]*:/i.test(authored)) return !/^(javascript|vbscript|data):/i.test(authored);
  // An entity can hide a colon. Two slashes or backslashes name a file share in Outlook.
  return !/^([^/?#]*[:&]|[/\\]{2})/.test(url);
}

/** Browsers skip spaces and control characters before a scheme, and line breaks inside it. */
function asBrowsersRead(url: string): string {
  return url.replace(/[\p{Cc} ]+/gu, "");
}

/** Leaves `%41` alone, so that a value which its caller has encoded is not encoded twice. */
function encodeQuery(value: string): string {
  return encodeURIComponent(value.replace(/\p{Cs}/gu, "\ufffd")).replace(
    /%25(?=[\da-f]{2})/gi,
    "%",
  );
}
