import type { Json } from "./json.ts";
import type { Secrets } from "./secrets.ts";
import { type Settings, settingsFor } from "./settings.ts";
import { Walk } from "./walk.ts";

/** What is merely inside a masked object must leave room for the secrets that come after it. */
const maxIncidental = 300;
const maxBytes = 1024;

/** A walk through masked objects, whose only result is the secrets that it finds there. */
class Harvest extends Walk {
  override text(text: string): string {
    if (this.secrets.size < maxIncidental) this.secrets.add(text);
    this.budget -= Math.min(text.length, 256) + 3;
    return "";
  }

  override key(): string {
    return this.note("");
  }

  override number(number: number | bigint): Json {
    // Small numbers are versions and counts, and would mask every 0 and 1 in the result.
    const isTelling = number >= 100 && number < 1e40;
    return isTelling ? this.text(String(number)) : this.note("");
  }
}

/** Makes the function that adds a masked value, and whatever it holds, to `secrets`. */
export function learner(settings: Settings, secrets: Secrets): (value: unknown) => void {
  let harvest: Harvest | undefined;
  return function learn(value) {
    if (typeof value === "string") secrets.add(value);
    else if (typeof value === "number" || typeof value === "bigint") {
      if (value < 1e40 && value > -1e40) secrets.add(String(value));
    } else if (typeof value === "object" && value !== null && !secrets.hasObject(value)) {
      harvest ??= new Harvest({ ...settingsFor(), redaction: settings.redaction }, secrets, learn);
      if (ArrayBuffer.isView(value)) learnBytes(value, secrets);
      else harvest.value(value);
      secrets.addObject(value);
    }
  };
}

function learnBytes(view: ArrayBufferView, secrets: Secrets): void {
  try {
    const bytes = new Uint8Array(view.buffer, view.byteOffset, Math.min(view.byteLength, maxBytes));
    secrets.add(new TextDecoder().decode(bytes));
    secrets.add(btoa(String.fromCharCode(...bytes)));
    secrets.add(Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join(""));
  } catch {
    // A detached buffer has no bytes to echo.
  }
}
