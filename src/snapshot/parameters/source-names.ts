/** What a compiler adds: `pin2`, `pin_1`, and rollup's `pin$1`, which goes on to `pin$a`. */
const endings = [/[_$]?\d$/, /\$\w{1,2}$/];
const maxNames = 16;

/** Names such as `arg1` are ours, for arguments that have none. */
export const mayBeRenamed = (name: string): boolean =>
  /^_|\$|\d$/.test(name) && !/^arg\d+$/.test(name);

/**
 * `name`, and what the parameter may have been called in the source. A compiler renames one that
 * shadows another variable, by a number at its end or an underscore at its start.
 */
export function sourceNamesOf(name: string): string[] {
  if (!mayBeRenamed(name)) return [name];
  const names = new Set([name]);
  for (const each of names) {
    if (names.size >= maxNames) break;
    for (const added of [/^_/, ...endings]) names.add(each.replace(added, "") || each);
  }
  return [...names];
}
