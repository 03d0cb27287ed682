import { open } from "node:fs/promises";
import { detectEncoding, type FileLine, readLines } from "../text-files/mod.ts";

const causes: Record<string, string> = {
  ENOENT: "there is no such file",
  EACCES: "permission is denied",
};

/** The lines of a trace that are not blank, in UTF-8 or UTF-16, a chunk at a time. */
export async function* traceLines(path: string): AsyncGenerator<FileLine[]> {
  const file = await open(path).catch((error) => {
    throw new Error(`Cannot read the trace ${path}: ${causes[error.code] ?? error.message}.`);
  });
  try {
    const stats = await file.stat();
    if (!stats.isFile()) {
      throw new Error(`Cannot read the trace ${path}: it is not an ordinary file.`);
    }
    const encoding = await detectEncoding(file, `the trace ${path}`);
    for await (const { lines } of readLines({ file, encoding, size: stats.size }, 0, 1 << 20)) {
      yield lines;
    }
  } finally {
    await file.close();
  }
}
