import { createHash, randomUUID } from "node:crypto";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { orNothing } from "./disk.ts";

/**
 * Gives what `make` gives, from disk if it was last made from the same `inputs`. A `slot` holds one
 * value, so editing a file replaces its entry. Any trouble with the disk only costs time.
 */
export type Cache = <Value>(slot: string, inputs: string[], make: () => Value) => Value;

export function openCache(choice: string | boolean = true): Cache {
  const folder = choice && orNothing(() => ownFolder(choice));
  const version = folder && orNothing(versionOfRewriting);
  if (!folder || !version) return (_slot, _inputs, make) => make();

  return (slot, inputs, make) => {
    const path = join(folder, hash([slot]));
    const key = hash([version, slot, ...inputs]);
    // The seal covers the entry too, so one that is cut off or damaged is a miss like a stale one.
    const sealed = (body: string) => `${hash([key, body])}\n${body}`;
    const entry = orNothing(() => readOwnFile(path));
    const body = entry?.slice(entry.indexOf("\n") + 1);
    if (body && entry === sealed(body)) return JSON.parse(body);

    const value = make();
    orNothing(() => replaceFile(path, sealed(JSON.stringify(value))));
    return value;
  };
}

function ownFolder(choice: string | true): string | undefined {
  const folder = choice === true
    ? join(tmpdir(), `callweave-cache-${process.getuid?.() ?? "user"}`)
    : choice;
  fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
  // Anyone can leave a link in the shared temporary folder.
  const stats = choice === true ? fs.lstatSync(folder) : fs.statSync(folder);
  return stats.isDirectory() && isOursAlone(stats) ? folder : undefined;
}

/** Entries are run as code. Windows tells no owner, and gives each user a temporary folder. */
function isOursAlone({ uid, mode }: fs.Stats): boolean {
  return process.platform === "win32" || (uid === process.getuid!() && !(mode & 0o022));
}

function readOwnFile(path: string): string | undefined {
  const file = fs.openSync(path, "r");
  try {
    return isOursAlone(fs.fstatSync(file)) ? fs.readFileSync(file, "utf8") : undefined;
  } finally {
    fs.closeSync(file);
  }
}

/** Other processes see the old entry or the new one, never a part. */
function replaceFile(path: string, text: string): void {
  const draft = `${path}.${randomUUID()}`;
  try {
    fs.writeFileSync(draft, text, { flag: "wx", mode: 0o600 });
    fs.renameSync(draft, path);
  } catch {
    fs.rmSync(draft, { force: true });
  }
}

/** The code that makes the entries. A version number would miss a patched or linked package. */
function versionOfRewriting(): string {
  // On JSR the address holds the version, and what is published there never changes.
  if (!import.meta.url.startsWith("file:")) return import.meta.url;
  return hash(["./", "../rewriter/"].flatMap((path) => {
    const folder = new URL(path, import.meta.url);
    return fs.readdirSync(folder).filter((name) => /(?<!\.d)\.[jt]s$/.test(name)).sort()
      .map((name) => fs.readFileSync(new URL(name, folder), "utf8"));
  }));
}

function hash(texts: string[]): string {
  const digest = createHash("sha256");
  for (const text of texts) digest.update(`${text.length}:`).update(text);
  return digest.digest("hex");
}
