/** A pattern that matches where one of `patterns` does. Their own flags are not kept. */
export function anyOf(patterns: readonly (RegExp | string)[], flags?: string): RegExp {
  const sources = patterns.map((each) => typeof each === "string" ? each : each.source);
  return new RegExp(sources.join("|"), flags);
}
