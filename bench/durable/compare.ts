/** Each committed row is owed one domain event and one call event, with its actor, under one id. */
export function compare(committedKeys, journal) {
  const owed = new Set(committedKeys.flatMap((key) => [`event ${key}`, `call ${key}`]));
  const ids = new Map();
  const counts = { phantom: 0, duplicates: 0, altered: 0 };
  // A kill can cut a line short.
  for (const line of journal.split("\n").filter((each) => each.endsWith(" end"))) {
    const [listener, key, id, actor] = line.split(" ");
    const delivery = `${listener} ${key}`;
    if (ids.has(delivery)) counts.duplicates++;
    else if (!owed.has(delivery)) counts.phantom++;
    if ((ids.get(delivery) ?? id) !== id || !key.startsWith(`${actor}/`)) counts.altered++;
    ids.set(delivery, id);
  }
  return { lost: [...owed].filter((delivery) => !ids.has(delivery)).length, ...counts };
}
