import { type ChildProcess, spawn } from "node:child_process";

/** Tells whether a signal came to the whole process group, as Ctrl-C does, or to us alone. */
export interface GroupSignals {
  wasSignalledToo(): Promise<boolean>;
  stop(): void;
}

/**
 * A signal to the group has reached the program already, and a second one means "quit at once" to
 * many programs. No runtime says where a signal came from, so a `cat` waits in the group: if it
 * still echoes, the signal was for us alone.
 */
export function watchGroupSignals(): GroupSignals {
  let cat: ChildProcess | undefined;
  let waiting: ((wasHit: boolean) => void)[] = [];
  let isStopped = false;
  let hitAt = -Infinity;

  function answer(wasHit: boolean): void {
    for (const resolve of waiting) resolve(wasHit);
    waiting = [];
  }

  function start(): void {
    cat = spawn("/bin/sh", ["-c", "ulimit -c 0; exec /bin/cat"], {
      stdio: ["pipe", "pipe", "ignore"],
    });
    cat.stdin!.on("error", () => {});
    cat.stdout!.on("data", () => answer(false));
    const onEnd = (_: unknown, signal?: string | null): void => {
      // Its end may be reported just before our own signal is.
      if (signal && !waiting.length) hitAt = performance.now();
      cat = undefined;
      if (signal && !isStopped) start();
      answer(!!signal);
    };
    cat.on("error", onEnd).on("exit", onEnd);
  }

  start();
  return {
    wasSignalledToo() {
      const wasJustHit = performance.now() - hitAt < 2000;
      hitAt = -Infinity;
      if (wasJustHit || !cat) return Promise.resolve(wasJustHit);
      cat.stdin!.write("?");
      return new Promise((resolve) => waiting.push(resolve));
    },
    stop() {
      isStopped = true;
      cat?.stdin?.end();
    },
  };
}
