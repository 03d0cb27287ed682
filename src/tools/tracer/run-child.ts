import { spawn } from "node:child_process";
import { constants } from "node:os";
import process from "node:process";
import { watchGroupSignals } from "./group-signals.ts";

export interface Exit {
  readonly code: number | null;
  readonly signal: NodeJS.Signals | null;
}

const isWindows = process.platform === "win32";
const passedOn: NodeJS.Signals[] = isWindows
  ? ["SIGINT", "SIGBREAK"]
  : ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGUSR1", "SIGUSR2"];

/**
 * Runs the program on our own standard streams, and hands it each signal exactly once. No signal
 * ends this process until `finish` has closed the trace. Then it ends as the program did.
 */
export async function runChild(
  command: string,
  args: string[],
  env: NodeJS.ProcessEnv,
  finish: (exit: Exit) => Promise<void>,
): Promise<number> {
  let exit: Exit | undefined;
  const listeners = passedOn.map((signal) => {
    const listener = async (): Promise<void> => {
      // On Windows the console tells every process itself.
      if (!group || await group.wasSignalledToo() || exit) return;
      try {
        // Deno's `child.kill` sends only its first signal.
        process.kill(child.pid!, signal);
      } catch {
        // The program has just ended.
      }
    };
    process.on(signal, listener);
    return () => process.off(signal, listener);
  });
  const group = isWindows ? undefined : watchGroupSignals();
  const child = spawn(command, args, { stdio: "inherit", env });
  try {
    exit = await new Promise<Exit>((resolve, reject) => {
      child.on("error", reject).on("exit", (code, signal) => resolve({ code, signal }));
    });
    await finish(exit);
  } finally {
    group?.stop();
    for (const remove of listeners) remove();
  }
  const { code, signal } = exit;
  if (!signal) return code ?? 1;
  // A shell stops its loop only for a real death by signal. Signals that dump core are not raised again.
  if (/^SIG(?:INT|TERM|HUP|KILL|USR2)$/.test(signal)) {
    process.kill(process.pid, signal);
    await new Promise((resolve) => setTimeout(resolve, 500));
  }
  return 128 + constants.signals[signal];
}
