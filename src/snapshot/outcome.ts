import type { Json } from "./json.ts";
import { shapeOf } from "./kinds.ts";
import { givesSecret } from "./method-names.ts";
import type { Secrets } from "./secrets.ts";
import type { Settings } from "./settings.ts";
import { take } from "./take.ts";

/** Makes the `snapshot` of one call. It holds the call's secrets, and nothing else of the call. */
export function outcomeReader(
  settings: Settings,
  secrets: Secrets,
  method: unknown,
): (value: unknown, key?: string) => Json {
  return (value, key) => {
    const wasThrown = isError(value);
    if (wasThrown) secrets.watchEchoes();
    const root = typeof key === "string" ? key : wasThrown ? "error" : "result";
    const isSecret = root === "result" && typeof value === "string" &&
      givesSecret(method, settings.redaction);
    const json = take(
      settings,
      secrets,
      (walk) => isSecret ? walk.hide(value) : walk.child(root, value),
    );
    if (wasThrown) secrets.leaveEchoesWith(value as object);
    return json;
  };
}

function isError(value: unknown): boolean {
  try {
    return typeof value === "object" && value !== null && shapeOf(value).kind === "error";
  } catch {
    return false;
  }
}
