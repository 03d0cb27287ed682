import { isObject, ownValue } from "../../core/values.ts";
import {
  copyJson,
  isSame,
  type Settings,
  settingsFor,
  snapshotAlone,
} from "../snapshot/internal.ts";
import {
  type CallSnapshot,
  type Json,
  snapshotCall,
  type SnapshotOptions,
} from "../snapshot/mod.ts";
import { isRecord } from "../values.ts";
import type { Context } from "./scope.ts";

type Fields = Record<string, Json>;

/** Each call of a request has the same context, and so does each of its listeners. */
const snapshots = new WeakMap<Context, { settings: Settings; fields: Fields | undefined }>();

/**
 * The fields of a context that are set, or nothing if none is. No secret is looked for outside the
 * field that holds it, or a client could blank its address or name by sending that as a password.
 *
 * Only `url` is searched for the secrets of the other fields and of `call`: it is the client's own
 * text anyway, and a path such as `/reset/<token>` has no key to be masked by.
 */
export function snapshotContext(
  context: Context | undefined,
  options: SnapshotOptions,
  call?: CallSnapshot,
): Fields | undefined {
  if (!context) return;
  const settings = settingsFor(options);
  let known = snapshots.get(context);
  if (!known || !isSame(known.settings, settings)) {
    known = { settings, fields: readContext(context, settings) };
    if (isConstant(context, 2)) snapshots.set(context, known);
  }
  const fields = known.fields && copyJson(known.fields);
  if (fields?.url !== undefined) {
    fields.url = (call ?? snapshotCall({ args: [] }, options)).snapshot(fields.url, "url");
  }
  return fields;
}

/** Whether a value is frozen plain data, of at most `depth` levels of objects. */
function isConstant(value: unknown, depth: number): boolean {
  if (!isObject(value)) return true;
  try {
    return depth > 0 && Object.isFrozen(value) &&
      Object.getPrototypeOf(value) === Object.prototype &&
      Object.keys(value).every((key) => isConstant(ownValue(value, key), depth - 1));
  } catch {
    // A revoked proxy.
    return false;
  }
}

function readContext(context: Context, settings: Settings): Fields | undefined {
  if (Object.values(context).every((value) => value === undefined)) return;
  // The actor and the request come first, where no limit on size can cut them off.
  const ordered = { actor: undefined, requestId: undefined, ...context };
  const given = Object.entries(ordered).filter(([, value]) => value !== undefined);

  function take(entries: [string, unknown][]): Fields {
    const json = snapshotAlone(Object.fromEntries(entries), settings, "context");
    return isRecord(json) ? json : { context: json };
  }

  let fields = take(given);
  // Something is masked, perhaps as an echo: each field that the limits let in is taken on its own.
  if (JSON.stringify(fields).includes("***")) {
    const { url, $more } = fields;
    const kept = given.slice(0, given.length - (Number($more) || 0));
    fields = Object.fromEntries(kept.flatMap((entry) => Object.entries(take([entry]))));
    if (url !== undefined) fields.url = url;
    if ($more !== undefined) fields.$more = $more;
  }
  return fields;
}
