import { matchesGlob } from "../../core/internal.ts";
import type { Scanner } from "./scanner.ts";
import { GAP, matchesSequence } from "./sequence.ts";

export type NameTest = (name: string) => boolean;

export const lastSegment = (name: string): string => name.slice(name.lastIndexOf(".") + 1);

/** `*` stands for any run of characters. */
export function glob(pattern: string): NameTest {
  return (name) => matchesGlob(pattern, name);
}

/** `*` stays inside a segment, `..` spans segments, and a lone `*` is any name. */
export function dotted(pattern: string): NameTest {
  if (pattern === "*") return () => true;
  const parts = pattern.split(".").map((segment) => segment ? glob(segment) : GAP);
  return (name) => matchesSequence(parts, name.split("."));
}

/** Refuses dots that join nothing. `start` is where `pattern` stands in the expression. */
export function checkDots(scanner: Scanner, pattern: string, start: number): void {
  if (pattern.startsWith(".")) scanner.fail('a name cannot start with a dot; try "*.."', start);
  const third = pattern.indexOf("...");
  if (third >= 0) scanner.fail('"..." is no wildcard; ".." spans any number', start + third);
  if (pattern.endsWith(".")) {
    scanner.fail('expected a name or "*" after the dot', start + pattern.length);
  }
}

/** The class of `com.xyz.Account`; nothing where the end is a wildcard or not capitalised. */
export function simpleName(pattern: string): string | undefined {
  return /^\p{Lu}[^*]*$/u.exec(lastSegment(pattern))?.[0];
}
