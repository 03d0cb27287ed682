/** What the module of a command exports. */
export interface CommandModule {
  /**
   * Takes the raw arguments that follow the command's name, `--help` included, and returns the
   * exit code: 0 for success, 1 for a check that found a fault. Whatever it throws is printed as a
   * message, with exit code 2.
   */
  run(args: string[]): number | Promise<number>;
}

/** One row of `callweave --help`. A command's code loads only when it is asked for. */
export interface Command {
  readonly summary: string;
  load(): Promise<CommandModule>;
}

/** Every command, by name. */
export const commands: Readonly<Record<string, Command>> = {
  audit: { summary: "Query or verify an audit trail", load: () => import("./audit.ts") },
  trace: {
    summary: "Run a program and record its calls",
    load: () => import("./trace.ts"),
  },
  view: { summary: "Turn a trace into a web page", load: () => import("./view.ts") },
};
