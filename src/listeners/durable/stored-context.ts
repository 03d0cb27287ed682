// The context that is stored with an event. A listener acts on it, so unlike a log's copy it keeps
// ids, structure and types. It is that masked copy, with all that is no credential put back.
import { ownValue } from "../../core/values.ts";
import { snapshotContext } from "../../support/context/internal.ts";
import type { Context } from "../../support/context/mod.ts";
import { type Settings, settingsFor, snapshotAlone } from "../../support/snapshot/internal.ts";
import type { CallSnapshot, Json, SnapshotOptions } from "../../support/snapshot/mod.ts";
import { isRecord } from "../../support/values.ts";
import { decode, encode } from "./payload.ts";

type Path = (string | number)[];

const MASK = "***";
const LIMITS = { maxEntries: 1000, maxStringLength: 16_384 };
const MAX_BYTES = 65_536;

/** An object of such a name says who is acting. A log masks it whole. */
const groupName = /auth(?:entication|ori[sz]ation)?$/i;
/** Within such an object, only text of these names is taken to be no credential. */
const identityName =
  /(?:ids?|roles?|scopes?|permissions?|groups?|tenant|org|user|name|email|type|provider|^sub|^iss|^aud)$/i;
/** An id can look like a card number. It is one only where its name says so. */
const cardName = /card|payment|(?:^|[._])(?:pan|cc)(?:$|[._])/i;

const isPlain = (value: unknown): value is object =>
  isRecord(value) && [null, Object.prototype].includes(Object.getPrototypeOf(value));

function isId(value: unknown, path: Path, { redaction }: Settings): boolean {
  return typeof value !== "object" && /^\d{15,19}$/.test(String(value)) &&
    !redaction.valueRules.length && !redaction.masks(path) && !cardName.test(path.join("."));
}

function restore(
  value: unknown,
  masked: Json,
  path: Path,
  settings: Settings,
  inGroup: boolean,
): unknown {
  const name = String(path.findLast((step) => typeof step === "string"));
  if (
    masked === MASK && isPlain(value) && groupName.test(name) && !settings.redaction.lists(path)
  ) {
    return restore(value, snapshotAlone(value, settings), path, settings, true);
  }
  const child = (key: string | number, json: Json): unknown =>
    restore(ownValue(value as object, String(key)), json, [...path, key], settings, inGroup);
  if (inGroup && settings.redaction.lists(path)) return MASK;
  if (Array.isArray(value) && Array.isArray(masked)) {
    return masked.length === value.length ? masked.map((json, at) => child(at, json)) : masked;
  }
  if (isPlain(value) && isRecord(masked)) {
    return Object.fromEntries(Object.entries(masked).map(([key, json]) => [key, child(key, json)]));
  }
  const mayHoldText = typeof value === "string" || isRecord(masked);
  if (inGroup && mayHoldText && !identityName.test(name)) return MASK;
  if (masked === MASK && isId(value, path, settings)) return value;
  if (value === masked || value === undefined || typeof value === "string") return masked;
  try {
    // A BigInt, a date, a Map or the like, unless it holds a secret or cannot be stored.
    const isWhole = !/\*\*\*|"\$more"|"\[(?:Getter|Object|Array)/.test(JSON.stringify(masked));
    return isWhole && !isPlain(value) ? decode(encode(value, MAX_BYTES)) : masked;
  } catch {
    return masked;
  }
}

export function storedContext(
  context: Context,
  masking: SnapshotOptions,
  call?: CallSnapshot,
): Context {
  const options = { ...LIMITS, ...masking };
  const masked = snapshotContext({ ...context, delivery: undefined }, options, call);
  if (!masked) return {};
  try {
    return restore(context, masked, ["context"], settingsFor(options), false) as Context;
  } catch {
    // A cycle within `auth`, or a proxy that throws.
    return masked;
  }
}
