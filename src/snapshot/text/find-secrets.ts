import type { Secrets, Span } from "../echoes.ts";
import { mask } from "../json.ts";
import type { Redaction } from "../redaction.ts";
import { findAssignments } from "./assignments.ts";
import { findPhrases } from "./phrases.ts";
import { findCredentials } from "./shapes.ts";

/** How far past a cut a text is searched, so that a secret across the cut is still recognised. */
export const lookAhead = 256;
/** A value that only its surroundings mark as secret must be this long to be masked elsewhere. */
export const minGuessLength = 6;

const mayHoldSecret = /[=:]|%3D|bearer |basic |eyJ|PRIVATE KEY|--\w|<\w| '/i;

/** Finds the secrets that `text` itself gives away, and remembers them. */
export function findSecrets(
  text: string,
  isCut: boolean,
  redaction: Redaction,
  secrets: Secrets,
): Span[] {
  const spans: Span[] = [];
  if (!mayHoldSecret.test(text)) return spans;
  findCredentials(text, isCut, spans);
  const certain = spans.length;
  findAssignments(text, redaction, spans);
  findPhrases(text, redaction, spans);
  spans.forEach(([start, end], index) => {
    if (index < certain || end - start >= minGuessLength) secrets.add(text.slice(start, end));
  });
  return spans;
}

/** The first `limit` characters of `text`, with `spans` masked and the cut marked. */
export function maskAndCut(text: string, spans: Span[], limit: number): string {
  if (!spans.length && text.length <= limit) return text;
  if (text.length <= limit) limit = text.length;
  // Half a surrogate pair is not valid in UTF-8, and databases refuse it.
  else if (/[\ud800-\udbff]/.test(text[limit - 1] ?? "")) limit--;

  const parts = [];
  let done = 0;
  for (const [start, end] of spans.sort((left, right) => left[0] - right[0])) {
    if (start >= limit) break;
    if (start > done || !parts.length) parts.push(text.slice(done, start), mask);
    done = Math.max(done, end);
  }
  parts.push(text.slice(done, limit));
  const left = text.length - Math.max(done, limit);
  if (left > 0) parts.push(`…[${left} more characters]`);
  // Joining copies: a slice would keep the whole of a huge text alive.
  return parts.join("");
}
