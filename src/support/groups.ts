// Sets under keys, where a key stays only while its set has members.

export function addTo<Key, Member>(groups: Map<Key, Set<Member>>, key: Key, member: Member): void {
  groups.set(key, (groups.get(key) ?? new Set<Member>()).add(member));
}

export function removeFrom<Key, Member>(
  groups: Map<Key, Set<Member>>,
  key: Key,
  member: Member,
): void {
  const group = groups.get(key);
  group?.delete(member);
  if (group?.size === 0) groups.delete(key);
}
