import process from "node:process";
import { printable } from "../../support/snapshot/internal.ts";

/** What a long command says on standard error while it works. */
export interface Progress {
  update(progress: { count: number; fraction: number }): void;
  warn(message: string): void;
  /** Takes the progress line off a terminal. */
  clear(): void;
}

const QUIET_START_MS = 1000;

/** Silent for the first second. Then a terminal gets one line that changes, and a log a line now and then. */
export function createProgress(
  stream: { isTTY?: boolean; write(text: string): unknown } = process.stderr,
  now: () => number = () => performance.now(),
): Progress {
  let due = now() + QUIET_START_MS;
  let isShown = false;
  function clear(): void {
    if (isShown) stream.write("\r\x1b[K");
    isShown = false;
  }
  return {
    clear,
    update({ count, fraction }) {
      if (now() < due) return;
      due = now() + (stream.isTTY ? 100 : 5000);
      clear();
      isShown = Boolean(stream.isTTY);
      const text = `Read ${count.toLocaleString("en")} records (${Math.floor(fraction * 100)}%)`;
      stream.write(isShown ? text : `${text}\n`);
    },
    warn(message) {
      clear();
      stream.write(`callweave: ${printable(message)}\n`);
    },
  };
}
