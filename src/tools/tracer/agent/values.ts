import { sep } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { isRecord } from "../../../support/values.ts";
import {
  readCall,
  readOutcome,
  Secrets,
  type SecretSet,
  settingsFor,
  withSecrets,
} from "../../../support/snapshot/internal.ts";
import { type Json, nameParameters } from "../../../support/snapshot/mod.ts";
import { standInFor, type WovenFunction } from "../../../weaving/weave/internal.ts";
import type { Settings } from "../settings.ts";

/** The values of one call. Each method gives JSON text. */
export interface CallValues {
  readonly args: string;
  /** What was masked in this call and in those that led to it. */
  readonly secrets: readonly SecretSet[];
  result(value: unknown): string;
  error(error: unknown): string;
}

/** Reads the values of one function's calls. */
export type ReadValues = (args: unknown[], caller: CallValues | undefined) => CallValues;

/** In characters. A function starts with this, and each call adds a little. Then values are brief. */
const FIRST_ALLOWANCE = 16_384;
const ALLOWANCE_PER_CALL = 256;

const { stringify } = JSON;

/** Keeps the size of values in proportion to the number of calls, however large their objects. */
export function valueReaders({ redact, selection }: Settings): (fn: WovenFunction) => ReadValues {
  const full = settingsFor({ redact, maxTotalLength: 4096 });
  const brief = settingsFor({ redact, maxTotalLength: 128, maxDepth: 2, maxEntries: 8 });
  const tidy = stackTidier(selection.root);

  return (woven) => {
    const method = woven.name.replace(/^#/, "");
    // What passes through the accessors of a secret property is that secret.
    const accessed = full.redaction.masksKey(method) && woven.kind;
    const fn = accessed === "set" ? nameParameters(() => {}, [method]) : standInFor(woven);
    const resultKey = accessed === "get" ? method : "result";
    let allowance = FIRST_ALLOWANCE;
    const limits = () => allowance > 0 ? full : brief;
    function charged(json: Json): string {
      const text = stringify(json);
      // A larger debt would keep the function brief for good.
      allowance = Math.max(allowance - text.length, -FIRST_ALLOWANCE);
      return text;
    }

    return (args, caller) => {
      // A helper seldom has a telling name for the password that it is handed.
      const secrets = new Secrets(undefined, caller?.secrets);
      allowance = Math.min(allowance + ALLOWANCE_PER_CALL, FIRST_ALLOWANCE);
      return {
        args: charged(readCall(limits(), secrets, { fn, method, args })),
        secrets: withSecrets(secrets.others, secrets.own),
        result: (value) => charged(readOutcome(limits(), secrets, method, value, resultKey)),
        error: (error) => charged(tidy(readOutcome(full, secrets, method, error, "error"))),
      };
    };
  };
}

const isFrame = (line: string): boolean => /^\s+at /.test(line);
const placeOf = (frame = ""): string | undefined => /([^\s(]+):\d+:\d+\)?$/.exec(frame)?.[1];

/**
 * Tidies the stack in an error's snapshot: callweave's frames go, and the program's paths become
 * relative. The error itself keeps its stack.
 */
function stackTidier(root: string): (error: Json) => Json {
  const spellings = (url: URL) =>
    url.protocol === "file:" ? [url.href, fileURLToPath(url)] : [url.href];
  const own = ["../../../core/", "../../../reach/", "../../../weaving/weave/"].flatMap((path) =>
    spellings(new URL(path, import.meta.url))
  );
  const folders = spellings(pathToFileURL(root + sep));
  const isOwn = (line = "") => isFrame(line) && own.some((place) => line.includes(place));

  function tidy(stack: string): string {
    const kept: string[] = [];
    stack.split("\n").forEach((line, index, lines) => {
      // A woven function stands on both sides of our frames: it hands over, and is called again.
      const isHandover = isOwn(lines[index - 1]) && placeOf(line) === placeOf(kept.at(-1));
      if (!isOwn(line) && !isHandover) kept.push(line);
    });
    const relative = (frame: string): string =>
      folders.reduce((text, at) => text.replace(`(${at}`, "(").replace(` ${at}`, " "), frame);
    return kept.map((line) => isFrame(line) ? relative(line) : line).join("\n");
  }

  return (error) =>
    isRecord(error) && typeof error.stack === "string"
      ? { ...error, stack: tidy(error.stack) }
      : error;
}
