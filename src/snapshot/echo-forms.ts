/** How a secret reads once it is put into JSON or a URL. */
export function encodingsOf(secret: string): string[] {
  const forms = [
    JSON.stringify(secret).slice(1, -1),
    new URLSearchParams({ "": secret }).toString().slice(1),
  ];
  try {
    const encoded = encodeURIComponent(secret);
    const lowerCase = encoded.replace(/%[\dA-F]{2}/g, (escape) => escape.toLowerCase());
    forms.push(encoded, lowerCase, encodeURI(secret));
  } catch {
    // Half a surrogate pair has no such encoding for anyone to echo.
  }
  return forms;
}

/** What is left of a secret once it is parsed: of "Bearer abc" or "sid=abc", only "abc". */
export function partsOf(secret: string): string[] {
  const parts = [secret.trim()];
  for (const [, part] of secret.matchAll(/(?:^(?:bearer|basic|token) |=)([^\s;&]{6,})/gi)) {
    parts.push(part!);
  }
  try {
    if (secret.includes("%")) parts.push(decodeURIComponent(secret));
  } catch {
    // A stray "%": it was not encoded.
  }
  return parts;
}
