import { readFileSync, readlinkSync } from "node:fs";
import { hostname } from "node:os";
import process from "node:process";
import { isMainThread } from "node:worker_threads";
import { codeOf } from "../../../support/errors/mod.ts";

/** Enough to tell a process from a later one with its pid, and from one in another container. */
export interface ProcessIdentity {
  pid: number;
  host?: string;
  /** Where the pid has its meaning: on Linux, one pid namespace during one boot. */
  space?: string;
  /** When the process started, in the kernel's ticks. */
  started?: string;
  /** Whether this is not its main thread. */
  isWorker?: boolean;
}

// Any of this may be forbidden, by Deno's permissions for one. The lock's heartbeat then decides.
function attempt<Value>(read: () => Value): Value | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

function statusOf(pid: number | "self"): { pid: number; state?: string; started?: string } {
  const text = readFileSync(`/proc/${pid}/stat`, "latin1");
  // The program's name comes second, in brackets, and may itself hold brackets and spaces.
  const fields = text.slice(text.lastIndexOf(")") + 2).split(" ");
  return { pid: parseInt(text), state: fields[0], started: fields[19] };
}

export function identifySelf(): ProcessIdentity {
  const { pid } = process;
  const host = attempt(hostname);
  // Deno calls a web worker the main thread.
  const isWorker = !isMainThread || "WorkerGlobalScope" in globalThis;
  if (process.platform !== "linux") {
    return { pid, host, isWorker, space: host && `${process.platform} ${host}` };
  }
  const details = attempt(() => {
    const status = statusOf("self");
    // This /proc shows the pids of some other namespace.
    if (status.pid !== pid) return undefined;
    const boot = readFileSync("/proc/sys/kernel/random/boot_id", "latin1").trim();
    return { space: `${boot} ${readlinkSync("/proc/self/ns/pid")}`, started: status.started };
  });
  return { pid, host, isWorker, ...details };
}

/** Whether `other` is running, or `undefined` where that cannot be known from here. */
export function isRunning(other: ProcessIdentity, self: ProcessIdentity): boolean | undefined {
  if (!self.space || other.space !== self.space || !(other.pid > 0)) return undefined;
  const status = other.started ? attempt(() => statusOf(other.pid)) : undefined;
  if (status) return status.started === other.started && status.state !== "Z";
  try {
    process.kill(other.pid, 0);
  } catch (error) {
    if (codeOf(error) === "ESRCH") return false;
  }
  return undefined;
}
