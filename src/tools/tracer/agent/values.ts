import { sep } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { types } from "node:util";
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
import type { ValuePath } from "../format.ts";
import type { Settings } from "../settings.ts";

/** The values of one call. Each is JSON text, followed by the record's `undefined` field if it needs one. */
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
    function charged(json: Json, original: () => unknown): string {
      const text = stringify(json);
      // A larger debt would keep the function brief for good.
      allowance = Math.max(allowance - text.length, -FIRST_ALLOWANCE);
      const paths = text.includes("null") ? undefinedPaths(json, original()) : [];
      return paths.length ? `${text},"undefined":${stringify(paths)}` : text;
    }

    return (args, caller) => {
      // A helper seldom has a telling name for the password that it is handed.
      const secrets = new Secrets(undefined, caller?.secrets);
      allowance = Math.min(allowance + ALLOWANCE_PER_CALL, FIRST_ALLOWANCE);
      const named = readCall(limits(), secrets, { fn, method, args });
      const argumentsByName = () =>
        Object.fromEntries(
          Object.keys(named).map((
            name,
            at,
          ) => [name, name === woven.rest ? args.slice(at) : args[at]]),
        );
      return {
        args: charged(named, argumentsByName),
        secrets: withSecrets(secrets.others, secrets.own),
        result: (value) =>
          charged(readOutcome(limits(), secrets, method, value, resultKey), () => value),
        error: (error) =>
          charged(tidy(readOutcome(full, secrets, method, error, "error")), () => error),
      };
    };
  };
}

/** A snapshot has `null` for an argument or an array's item that is `undefined`. This finds those. */
function undefinedPaths(json: Json, original: unknown): ValuePath[] {
  if (json === null) return original === undefined ? [[]] : [];
  if (typeof json !== "object" || typeof original !== "object" || !original) return [];
  // The snapshot is then of another object, and looking inside a Proxy would run the program's code.
  if (types.isProxy(original) || "toJSON" in original) return [];
  return Object.entries(json).flatMap(([key, item]) => {
    const property = typeof item === "object" && Object.getOwnPropertyDescriptor(original, key);
    if (!property) return [];
    const step = Array.isArray(json) ? Number(key) : key;
    return undefinedPaths(item, property.value).map((path) => [step, ...path]);
  });
}

const isFrame = (line: string): boolean => /^\s+at /.test(line);
const placeOf = (frame = ""): string | undefined => /([^\s(]+):\d+:\d+\)?$/.exec(frame)?.[1];

/**
 * Tidies the stacks of an error's snapshot and its causes: callweave's frames go, and the program's paths become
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

  return function tidyAll(json): Json {
    if (Array.isArray(json)) return json.map(tidyAll);
    if (!isRecord(json)) return json;
    return Object.fromEntries(
      Object.entries(json).map(([key, value]) => [
        key,
        key === "stack" && typeof value === "string" ? tidy(value) : tidyAll(value),
      ]),
    );
  };
}
