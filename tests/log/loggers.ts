import pino from "pino";
import { Logger } from "tslog";

/** A real tslog whose JSON lines are kept: raw in `texts`, parsed in `lines`. */
export function tslogLogger(settings = {}) {
  const [texts, lines] = [[], []];
  const logger = new Logger({ type: "hidden", stack: { capture: "off" }, ...settings });
  logger.attachTransport({
    format: "json",
    write(_record, text) {
      const line = JSON.parse(text);
      texts.push(text);
      lines.push({ ...line, level: line.level.toLowerCase() });
    },
  });
  return { logger, texts, lines, setLevel: (level) => logger.setMinLevel(level.toUpperCase()) };
}

/** The same for pino. */
export function pinoLogger(settings = {}) {
  const [texts, lines] = [[], []];
  const formatters = { level: (level) => ({ level }) };
  const logger = pino({ level: "trace", messageKey: "message", formatters, ...settings }, {
    write(text) {
      texts.push(text.trimEnd());
      lines.push(JSON.parse(text));
    },
  });
  return { logger, texts, lines, setLevel: (level) => logger.level = level };
}

export const loggers = { tslog: tslogLogger, pino: pinoLogger };

/** What `work` gives to `console.log`. */
export function printedBy(work) {
  const { log } = console;
  const printed = [];
  console.log = (...values) => printed.push(values.join(" "));
  try {
    work();
  } finally {
    console.log = log;
  }
  return printed;
}
