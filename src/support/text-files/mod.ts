// What this subject offers to those above it. It is no entry point of its own.
export { createOutput, writeOutput } from "./output-file.ts";
export {
  assertText,
  type FileLine,
  type FileView,
  readBytes,
  readLineAt,
  readLines,
  readLinesBackwards,
} from "./read-lines.ts";
