// Tells who reads the console: a person, or a program that collects the lines.
import { isOnWorkers } from "./requests.ts";

interface Host {
  Deno?: { noColor: boolean; stdout: { isTerminal(): boolean } };
  process?: { env?: { NO_COLOR?: string }; stdout?: { isTTY?: boolean } };
}

/** True on a terminal and in a browser. It needs no permission on Deno. */
export function isConsoleReadByPeople(): boolean {
  const { Deno, process } = globalThis as Host;
  if (Deno) return Deno.stdout.isTerminal();
  return process?.stdout ? !!process.stdout.isTTY : !isOnWorkers();
}

/** True on a terminal, unless `NO_COLOR` is set. */
export function hasColours(): boolean {
  const { Deno, process } = globalThis as Host;
  if (Deno) return Deno.stdout.isTerminal() && !Deno.noColor;
  return !!process?.stdout?.isTTY && !process.env?.NO_COLOR;
}
