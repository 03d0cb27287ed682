import { receivedWord } from "../../support/options/mod.ts";
import { erase, migrate, prune } from "./audit-change.ts";
import { query } from "./audit-query.ts";
import { verify } from "./audit-verify.ts";

const help = `Usage: callweave audit <command> <file | postgres://...> [options]

Commands:
  query    Filter, sort and page the records
  verify   Check that no record was edited, removed or reordered
  prune    Remove old records, so that the rest still verify
  erase    Remove the contents of a person's records, so that the rest still verify
  migrate  Bring a PostgreSQL table up to date, as its owner

query and verify only read, so they work beside a running writer.
Add --help to see a command's options.`;

/** `callweave audit` */
export async function run([name, ...args]: string[]): Promise<number> {
  if (name === "query") return query(args);
  if (name === "verify") return verify(args);
  if (name === "prune") return prune(args);
  if (name === "erase") return erase(args);
  if (name === "migrate") return migrate(args);
  if (name === "--help" || name === "-h") {
    console.log(help);
    return 0;
  }
  if (name === undefined) {
    console.error(help);
    return 2;
  }
  throw new TypeError(
    `Unknown audit command: got ${
      receivedWord(name)
    }. The commands are: query, verify, prune, erase, migrate.`,
  );
}
