import * as v from "valibot";
import { isRecord } from "../../support/values.ts";
import { once } from "../../support/options/mod.ts";
import { FORMAT, type Header, type TraceRecord, VERSION } from "./format.ts";

const MAX_HEADER_TEXT = 500;

/** By version, then by `type`. A record may hold more, and a later release may add types. */
const recordSchemas = /* @__PURE__ */ once(() => {
  const number = v.custom<number>((value) =>
    typeof value === "number" && Math.abs(value) < 2 ** 53
  );
  const text = v.string();
  const names = { file: text, name: text, method: text };
  const parent = v.nullish(number);
  const args = v.custom(isRecord);
  const moment = { id: number, atMs: number };
  const first = {
    call: v.object({ ...moment, parent, ...names, args }),
    return: v.object(moment),
    throw: v.object(moment),
    module: v.object({ file: text }),
    untraced: v.object({ reason: text, name: text, file: v.nullish(text) }),
    lost: v.object({ count: number }),
    end: v.object({ atMs: number, code: v.nullish(number), signal: v.nullish(text) }),
  };
  const outcome = v.object({ process: text, ...moment });
  const paths = v.nullish(v.array(v.array(v.union([text, number]))));
  const withValues = v.object({ ...outcome.entries, undefined: paths });
  const second = {
    ...first,
    process: v.object({ process: text, script: text }),
    exit: v.object({ process: text, atMs: number }),
    function: v.object({ process: text, fn: number, ...names, line: v.nullish(number) }),
    call: v.object({ ...withValues.entries, parent, fn: number, args: v.nullish(args) }),
    resume: v.object({ ...outcome.entries, parent }),
    yield: withValues,
    return: withValues,
    throw: withValues,
    capped: v.object({ maxBytes: number, atMs: number }),
  };
  return [first, second].map((types) => new Map<unknown, v.GenericSchema>(Object.entries(types)));
});

function parseObject(text: string): Record<string, unknown> | undefined {
  try {
    const value = JSON.parse(text);
    return isRecord(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

/** The header, or else why the file cannot be read. */
export function parseHeader(text: string): Header | string {
  const header = parseObject(text) ?? {};
  const { format, version } = header;
  if (text.includes("}\r{")) {
    return "its lines end in a bare carriage return. Save it with LF or CRLF";
  }
  if (format !== FORMAT) {
    return text.length < 2 || text[0] === "["
      ? "it is laid out as one JSON document, and a trace has one record on each line"
      : 'it does not start with the header that "callweave trace" writes';
  }
  if (typeof version !== "number") return 'the "version" in its header is not a number';
  if (!recordSchemas()[version - 1]) {
    return `it has version ${version}, and this release reads 1 to ${VERSION}. Upgrade callweave`;
  }
  // These are only shown, so a trace opens without them.
  const shown = v.pipe(
    v.optional(v.fallback(v.string(), ""), ""),
    v.transform((text) => text.slice(0, MAX_HEADER_TEXT)),
  );
  return {
    format,
    version,
    ...v.parse(v.object({ time: shown, runtime: shown, program: shown }), header),
    ...header.values === false && { values: false },
  };
}

/** The record, or what is wrong with the line. A type that means nothing here gives `undefined`. */
export function parseRecord(text: string, version: number): TraceRecord | string | undefined {
  const record = parseObject(text);
  if (!record) return "is not a JSON object";
  if (typeof record.type !== "string") {
    return record.format ? "starts a second trace" : 'has no "type"';
  }
  const schema = recordSchemas()[version - 1]!.get(record.type);
  if (!schema) return undefined;
  const { issues } = v.safeParse(schema, record);
  return issues ? `has no valid "${v.getDotPath(issues[0])}"` : record as unknown as TraceRecord;
}
