import pino from "pino";

/** A real pino logger, and the lines that it has written. */
export function recordingLogger() {
  const lines = [];
  return { lines, logger: pino({ base: null }, { write: (line) => lines.push(JSON.parse(line)) }) };
}
