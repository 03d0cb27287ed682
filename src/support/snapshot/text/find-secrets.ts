import type { Secrets, Span } from "../echoes.ts";
import { keptLength, mask } from "../json.ts";
import type { Path, Redaction } from "../redaction.ts";
import { assignmentCue, findAssignments } from "./assignments.ts";
import { type Cue, CueScanner } from "./cue-scanner.ts";
import { findPhrases, phraseCues } from "./phrases.ts";
import { findShapes, shapeCues } from "./shapes.ts";
import { findInSql, sqlCue } from "./sql.ts";
import { findInUrls, urlCue } from "./urls.ts";

/** How far past a cut a text is searched, so that a secret across the cut is still recognised. */
export const lookAhead = 256;
/** A value that only its surroundings mark as secret must be this long to be masked elsewhere. */
export const minGuessLength = 6;

export const allCues = (): Cue[] => [...shapeCues, urlCue, assignmentCue, sqlCue, ...phraseCues()];
let scanner: CueScanner | undefined;

/** The cues that `text` contains. With none, only the user's own patterns can find a secret in it. */
export function cuesIn(text: string): readonly Cue[] {
  return (scanner ??= new CueScanner(allCues())).scan(text);
}

/** Finds the secrets that `text`, which stands at `path`, gives away, and remembers them. */
export function findSecrets(
  text: string,
  cues: readonly Cue[],
  isCut: boolean,
  path: Path,
  redaction: Redaction,
  secrets: Pick<Secrets, "add">,
): Span[] {
  let spans: Span[] = [];
  findShapes(text, cues, isCut, path, spans);
  const partial: Span[] = [];
  if (redaction.hasMatchIn(text)) spans = withUsersPatterns(text, redaction, spans, partial);
  if (cues.includes(urlCue)) findInUrls(text, isCut, spans);
  const certain = spans.length;
  if (cues.includes(assignmentCue)) findAssignments(text, redaction, spans);
  findPhrases(text, cues, redaction, spans);
  if (cues.includes(sqlCue)) findInSql(text, redaction, spans);
  spans.forEach(([start, end], index) => {
    if (index < certain || end - start >= minGuessLength) secrets.add(text.slice(start, end));
  });
  return partial.length ? spans.concat(partial) : spans;
}

/** What the user's own patterns mask in `text`. */
export function findUsersPatterns(text: string, redaction: Redaction): Span[] {
  const partial: Span[] = [];
  return withUsersPatterns(text, redaction, [], partial).concat(partial);
}

/**
 * `shapes` and the matches of the user's patterns. A match that keeps its end goes to `partial`,
 * and takes the place of a shape inside it, such as a card number.
 */
function withUsersPatterns(
  text: string,
  { valueRules }: Redaction,
  shapes: Span[],
  partial: Span[],
): Span[] {
  const whole: Span[] = [];
  let partialEnds: Uint32Array | undefined;
  for (const { pattern, keepLast } of valueRules) {
    for (const { 0: match, index } of text.matchAll(pattern)) {
      const end = index + match.length;
      const kept = keptLength(match, keepLast);
      if (kept) {
        partial.push([index, end - kept]);
        (partialEnds ??= new Uint32Array(text.length)).fill(end, index, end);
      } else if (match) whole.push([index, end]);
    }
  }
  return shapes.filter(([start, end]) => !partialEnds || partialEnds[start]! < end).concat(whole);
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
