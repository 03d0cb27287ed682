#!/usr/bin/env node
/**
 * The `callweave` command. Unlike the library's modules, it runs when it is loaded:
 * `deno run -A jsr:@callweave/callweave/cli --help`.
 *
 * @module
 */
import process from "node:process";
import { printable } from "../../support/snapshot/internal.ts";
import { receivedWord } from "../../support/options/mod.ts";
import { version } from "../../core/internal.ts";

/** What the module of a command exports. */
interface CommandModule {
  /**
   * Takes the raw arguments that follow the command's name, `--help` included, and returns the
   * exit code: 0 for success, 1 for a check that found a fault. Whatever it throws is printed as a
   * message, with exit code 2.
   */
  run(args: string[]): number | Promise<number>;
}

/** One row of `callweave --help`. A command's code loads only when it is asked for. */
interface Command {
  readonly summary: string;
  load(): Promise<CommandModule>;
}

/** Every command, by name. */
const commands: Readonly<Record<string, Command>> = {
  audit: {
    summary: "Query or verify an audit trail, or prune it",
    load: () => import("./audit.ts"),
  },
  trace: {
    summary: "Run a program and record its calls",
    load: () => import("./trace.ts"),
  },
  view: { summary: "Turn a trace into a web page", load: () => import("./view.ts") },
};

const help = `Usage: callweave <command> [options]

Commands:
${
  Object.entries(commands).map(([name, { summary }]) => `  ${name.padEnd(15)}${summary}`).join("\n")
}

Options:
  -h, --help     Show this, or after a command, that command's options
  -v, --version  Show the version

Exit codes: 0 success, 1 a check found a fault, 2 the command could not be carried out.`;

async function main([name, ...args]: string[]): Promise<number> {
  if (name === undefined) {
    console.error(help);
    return 2;
  }
  if (name === "help" && args[0] !== undefined) return main([args[0], "--help"]);
  if (["--help", "-h", "help"].includes(name)) console.log(help);
  else if (["--version", "-v"].includes(name)) console.log(version);
  else if (Object.hasOwn(commands, name)) return (await commands[name]!.load()).run(args);
  else {
    const known = Object.keys(commands).join(", ");
    throw new TypeError(`Unknown command: got ${receivedWord(name)}. The commands are: ${known}.`);
  }
  return 0;
}

function fail(error: unknown): void {
  const message = error instanceof Error ? error.message : String(error);
  console.error(`callweave: ${printable(message)}`);
  process.exitCode = 2;
}

// A reader that has seen enough (`| head`) is no failure; a full disk is.
process.stdout.on("error", (error: NodeJS.ErrnoException) => error.code === "EPIPE" || fail(error));

main(process.argv.slice(2)).then((code) => {
  process.exitCode ||= code;
}, fail);
