// A logger's own masking works on fields, but a call history reaches the logger as text. So the
// arguments in a history are masked here first, as the logger would have masked them.
import { chainOf } from "../../core/values.ts";
import type { Json } from "../../support/snapshot/mod.ts";
import { isTslog, type Masking, tslogMasking } from "../tslog/internal.ts";
import { isLogTape, isWinston } from "./logger.ts";

/** Masks at least those parts of `args` that `logger` would mask in a field named `args`. */
export function maskAsLogger(logger: object, args: Json): Json {
  if (isTslog(logger)) {
    const masking = tslogMasking(logger);
    return masking.keys.includes("args") ? "***" : withMasking(args, masking);
  }
  // These mask in the user's formats and sinks, which are code and may mask anything.
  if (isWinston(logger) || isLogTape(logger)) {
    return withMasking(args, { keys: ["*"], patterns: [] });
  }
  // pino exports these symbols for integrations. They are found by name, so that it need not be loaded.
  // tests/log/own-masking.test.ts checks them, last with pino 10.
  const redact = memberNamed(memberNamed(logger, "pino.stringifiers"), "pino.redactFmt");
  return typeof redact === "function" ? JSON.parse(redact({ args })).args ?? "***" : args;
}

function withMasking(json: Json, masking: Masking): Json {
  const { keys, patterns } = masking;
  if (typeof json === "string") {
    return patterns.some((each) => json.search(each) >= 0) ? "***" : json;
  }
  if (typeof json !== "object" || json === null) return json;
  const entries = Object.entries(json).map(([key, value]): [string, Json] => [
    key,
    keys.includes("*") || keys.includes(key.toLowerCase()) ? "***" : withMasking(value, masking),
  ]);
  return Array.isArray(json) ? entries.map(([, value]) => value) : Object.fromEntries(entries);
}

function memberNamed(object: unknown, description: string): unknown {
  const symbol = chainOf(Object(object)).flatMap(Object.getOwnPropertySymbols)
    .find((each) => each.description === description);
  return symbol && (object as Record<symbol, unknown>)[symbol];
}
