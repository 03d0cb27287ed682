// Turns two copies into the changes of a record: compared first, then masked, then cut.
import { isObject } from "../../../core/values.ts";
import {
  mask,
  maskAndCut,
  readOutcome,
  Secrets,
  type Settings,
} from "../../../support/snapshot/internal.ts";
import type { Json } from "../../../support/snapshot/mod.ts";
import type { AuditChange } from "../record.ts";
import { compare, type Step } from "./compare.ts";
import { type Copy, dataOf } from "./copy.ts";

type Change = AuditChange & { from?: Json; to?: Json };
type Side = Json | undefined;

const UNCUT = {
  maxDepth: Infinity,
  maxEntries: Infinity,
  maxStringLength: Infinity,
  maxTotalLength: Infinity,
};

/** Whatever `maxTotalLength` allows, since a record over 4 MiB is refused as a whole. */
const MAX_TOTAL_LENGTH = 250_000;
/** How many more fields are named once the room for changes is used up, and at what length. */
const MAX_SUMMARIES = 100;
const SUMMARY_LENGTH = 100;
/** How much of the text before a difference is kept, where the beginning is cut. */
const LEAD = 40;

/** `ofCall` are the call's secrets, which are masked wherever the values repeat them. */
export function describeChanges(
  old: Copy | undefined,
  now: Copy | undefined,
  settings: Settings,
  ofCall: Secrets,
): AuditChange[] {
  const ways = compare(old, now);
  if (ways.length === 0) return [];
  const secrets = new Secrets(settings.redaction.rules, [ofCall.own, ...ofCall.others]);
  // Both are masked whole, since a parent, a sibling or a field far away may make a value secret.
  const both = [dataOf(old), dataOf(now)];
  const [from, to] = readOutcome({ ...settings, ...UNCUT }, secrets, "", both, "result") as Json[];
  const changes = new Map<string, Change>();
  for (const way of ways) {
    const change = changeAt(way, old === undefined ? old : from, now === undefined ? now : to);
    // All that changed inside one masked object is one change.
    changes.set(JSON.stringify([change.path, "from" in change, "to" in change]), change);
  }
  return cutChanges([...changes.values()], settings);
}

/** Follows `way` through the masked values, as far as masking has left it to be seen. */
function changeAt(way: Step[], from: Side, to: Side): Change {
  const path = [];
  for (const [oldKey, newKey] of way) {
    const [oldChild, newChild] = [childOf(from, oldKey), childOf(to, newKey)];
    const isMasked = oldKey !== undefined && oldChild === undefined ||
      newKey !== undefined && newChild === undefined;
    if (isMasked) break;
    path.push(newKey ?? oldKey!);
    [from, to] = [oldChild, newChild];
  }
  // The call's arguments may show that the new value is a secret. Then so is the old one.
  const isSecret = from === mask || to === mask;
  const show = (value: Json) => isSecret && value !== null ? mask : value;
  return {
    path,
    ...from !== undefined && { from: show(from) },
    ...to !== undefined && { to: show(to) },
  };
}

const childOf = (parent: Side, key: string | number | undefined): Side =>
  key !== undefined && isObject(parent) && Object.hasOwn(parent, key)
    ? Reflect.get(parent, key)
    : undefined;

/** Lists changes while there is room. The rest are counted, under the field that they are in. */
function cutChanges(changes: Change[], settings: Settings): Change[] {
  const listed: Change[] = [];
  let room = Math.min(settings.maxTotalLength, MAX_TOTAL_LENGTH);
  while (listed.length < changes.length && room > 0) {
    const change = cutValues(changes[listed.length]!, settings, room / 2);
    room -= JSON.stringify(change).length;
    listed.push(change);
  }

  const byField = new Map<unknown, Change[]>();
  const unnamed: Change[] = [];
  for (const change of changes.slice(listed.length)) {
    const [field] = change.path;
    if (!byField.has(field) && byField.size < MAX_SUMMARIES) byField.set(field, []);
    (byField.get(field) ?? unnamed).push(change);
  }
  for (const group of byField.values()) {
    const first = group[0]!;
    listed.push(
      group.length === 1 && first.path.length <= 4
        ? cutValues(first, settings, SUMMARY_LENGTH)
        : countOf(group, first.path.slice(0, 1)),
    );
  }
  return unnamed.length > 0 ? [...listed, countOf(unnamed, [])] : listed;
}

function countOf({ length }: Change[], path: Change["path"]): Change {
  const note = `[Cut: ${length} more ${length === 1 ? "change" : "changes"}]`;
  return { path, from: note, to: note };
}

/** Cuts each value as a snapshot does, but a long text so that its first difference stays in sight. */
function cutValues(change: Change, settings: Settings, room: number): Change {
  const limits = { ...settings, maxTotalLength: Math.max(Math.floor(room), SUMMARY_LENGTH) };
  const maxLength = Math.min(limits.maxStringLength, limits.maxTotalLength);
  const skipped = skippableLength(change, maxLength);
  function cut(value: Json): Json {
    if (typeof value !== "string") return readOutcome(limits, new Secrets(), "", value, "");
    const rest = cutText(value.slice(skipped), maxLength);
    return skipped > 0 ? `[${skipped} earlier characters]…${rest}` : rest;
  }
  const { path, from, to } = change;
  return {
    path,
    ...from !== undefined && { from: cut(from) },
    ...to !== undefined && { to: cut(to) },
  };
}

function skippableLength({ from, to }: Change, maxLength: number): number {
  if (typeof from !== "string" || typeof to !== "string" || from === to) return 0;
  if (Math.max(from.length, to.length) <= maxLength) return 0;
  let common = 0;
  while (from[common] === to[common]) common++;
  if (common <= maxLength / 2) return 0;
  const start = common - Math.min(LEAD, Math.floor(maxLength / 2));
  return /[\udc00-\udfff]/.test(from[start] ?? "") ? start - 1 : start;
}

const cutText = (text: string, maxLength: number): string =>
  text === mask ? text : maskAndCut(text, [], maxLength);
