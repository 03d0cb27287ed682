import type { Call } from "../../core/mod.ts";
import { parametersOf, redactionFor } from "../../support/snapshot/internal.ts";
import {
  type CallSnapshot,
  snapshotCall,
  type SnapshotOptions,
} from "../../support/snapshot/mod.ts";
import type { ValidationIssue } from "./error.ts";
import { type Finding, valueAt } from "./findings.ts";
import { vocabularyOf } from "./vocabulary.ts";

type Path = (string | number)[];

/** What valibot and zod add to the standard's issue. */
interface Extras {
  readonly input?: unknown;
  readonly received?: unknown;
  readonly keys?: unknown;
}

const mask = "***";
const maxPathLength = 64;
const maxStringLength = 1024;
/** Keeps a thousand issues about large values quick. */
const maxTotalLength = 8192;

/** Makes the function that turns a finding of this call into an issue that is safe to show. */
export function issueMaker(
  call: Call,
  subject: "arguments" | "result",
  redact: SnapshotOptions["redact"],
): (finding: Finding) => ValidationIssue {
  const redaction = redactionFor(redact);
  const whole = snapshotCall(call, { redact, maxStringLength });
  const { names, rest } = parametersOf(call.fn, call.target, call.method);

  function startOf(position: number | undefined): Path {
    if (position === undefined) return subject === "result" ? ["result"] : [];
    if (rest && position >= names.length) return [rest, position - names.length];
    return [names[position] ?? `arg${position}`];
  }

  /** The index of the step at which `path` enters a secret, or -1. */
  function secretStep(path: Path): number {
    const isResult = subject === "result";
    // As in `getToken()`, and in `set("password", value)`.
    if (isResult ? redaction.masksKey(String(call.method)) : whole.args[path[0]!] === mask) {
      return 0;
    }
    const above = isResult ? [] : ["args"];
    return path.findIndex((_, index) => redaction.masks([...above, ...path.slice(0, index + 1)]));
  }

  return ({ schema, issue, position, root, keys }) => {
    const words = vocabularyOf(schema);
    const start = startOf(position);
    const path = [...start, ...keys.slice(0, maxPathLength).map(toStep)];
    const secretAt = secretStep(path);
    const isFromInput = (step: string | number, index: number): step is string =>
      index >= start.length && typeof step === "string" && !words.has(step);
    const isHidden = (step: string | number, index: number) =>
      secretAt >= 0 && index > secretAt && isFromInput(step, index);

    // A snapshot of the call stops at its limits, and does not see what a transform has made.
    const { input, keys: unknownKeys } = issue as Extras;
    const values = [valueAt(root, keys), input, unknownKeys, path.filter(isHidden)];
    const parent = valueAt(root, keys.slice(0, -1));
    const nearby = [
      ...values.map((value) => secretAt < 0 ? value : { secret: value }),
      Array.isArray(parent) ? undefined : parent,
    ];
    let near: CallSnapshot | undefined;
    const clean = (text: string): string => {
      near ??= snapshotCall({ args: nearby }, { redact, maxTotalLength });
      return String(whole.snapshot(near.snapshot(text, "text"), "text"));
    };

    const message = String(issue.message);
    return {
      path: path.map((step, index) =>
        isHidden(step, index) ? mask : isFromInput(step, index) ? clean(step) : step
      ),
      message: words.has(message) ? message : clean(withoutValue(message, issue as Extras)),
    };
  };
}

function toStep(key: unknown): string | number {
  if (typeof key === "string" || typeof key === "number") return key;
  // A member of a Set, or an object that is a key of a Map, has no name.
  return key === null || Object(key) === key ? "*" : String(key);
}

/** valibot's own messages end by quoting the value, which may be a secret under any name. */
function withoutValue(message: string, { received }: Extras): string {
  if (typeof received !== "string" || received === "undefined" || received === "null") {
    return message;
  }
  if (!message.startsWith("Invalid ")) return message;
  const tail = [` but received ${received}`, `: Received ${received}`]
    .find((each) => message.endsWith(each));
  return tail ? message.slice(0, -tail.length) : message;
}
