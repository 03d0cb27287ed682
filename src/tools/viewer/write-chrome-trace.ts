import { writeOutput } from "../../support/text-files/mod.ts";
import { type ChromeCall, chromeEvents } from "../../aspects/trace/internal.ts";
import type { CallCollector } from "./call-collector.ts";
import type { Trace } from "./read-trace.ts";

/** Comes first in the file, so that an earlier one can be told from other files. */
const OPENING = '{"otherData":{"format":"callweave view"';
const PART_LENGTH = 1 << 20;

/** Writes a trace in the Trace Event Format to `out`, where it replaces only an older such file. */
export function writeChromeTrace(trace: Trace, out: string): Promise<void> {
  const older = new RegExp(`^\\${OPENING}`);
  return writeOutput(out, "a Chrome trace that this command wrote", older, partsOf(trace));
}

function* partsOf({ header, collected, warnings }: Trace): Generator<string> {
  const { program, time } = header;
  const facts = JSON.stringify({ version: 1, program, time, warnings }).slice(1);
  let part = `${OPENING},${facts},"displayTimeUnit":"ms","traceEvents":[`;
  let separator = "\n";
  for (const [place, calls] of callsByProcess(collected).entries()) {
    for (const event of chromeEvents(place + 1, collected.processes[place] || program, calls)) {
      part += separator + JSON.stringify(event);
      separator = ",\n";
      if (part.length < PART_LENGTH) continue;
      yield part;
      part = "";
    }
  }
  yield `${part}\n]}\n`;
}

function callsByProcess({ calls, methods, processes, texts }: CallCollector): ChromeCall[][] {
  const textAt = [...texts.keys()];
  const lists = processes.map((): ChromeCall[] => []);
  calls.forEach((call, id) => {
    const { label, file } = methods[call.method]!;
    const [args, outcome, stack] = [call.args, call.outcome, call.stack]
      .map((place) => textAt[place] || undefined);
    lists[call.process]!.push({
      id: call.place = id,
      parentId: call.parent?.place,
      start: call.start,
      end: call.end,
      name: label,
      category: call.status,
      details: { file, args, [call.status]: outcome, stack },
    });
  });
  return lists.map((list) => list.sort((one, other) => one.start - other.start));
}
