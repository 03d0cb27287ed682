// What this subject offers to those above it. It is no entry point of its own.
export { detectEncoding, readBytes } from "./encoding.ts";
export { createOutput, writeOutput } from "./output-file.ts";
export {
  type FileLine,
  type FileView,
  readLineAt,
  readLines,
  readLinesBackwards,
} from "./read-lines.ts";
