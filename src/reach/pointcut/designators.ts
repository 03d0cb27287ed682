import type { MethodInfo } from "../../core/mod.ts";
import { readArgs, readTaggedArgs } from "./arguments.ts";
import { readExecution } from "./execution.ts";
import { inFlowOf } from "./flow.ts";
import { readLogic } from "./logic.ts";
import { lastSegment } from "./names.ts";
import { readBean, readTarget, readWithin } from "./owners.ts";
import { deeper, type Reader } from "./reader.ts";
import { Scanner } from "./scanner.ts";
import { readTag } from "./tags.ts";
import type { Test } from "./match.ts";

type Read = (reader: Reader) => Test<MethodInfo>;

const designators: Readonly<Record<string, Read>> = {
  "execution": readExecution,
  "within": readWithin,
  "target": readTarget,
  // A proxy has its target's classes and no others.
  "this": readTarget,
  "bean": readBean,
  "args": readArgs,
  "@annotation": (reader) => readTagIn(reader, "methodTags"),
  "@within": (reader) => readTagIn(reader, "tags"),
  "@target": (reader) => readTagIn(reader, "tags"),
  "@args": readTaggedArgs,
  "cflow": (reader) => readFlow(reader, true),
  "cflowbelow": (reader) => readFlow(reader, false),
};

const ONLY_IN_ASPECTJ =
  /^(?:call|get|set|handler|(?:pre|static)?initialization|adviceexecution|@?withincode|if|@this)$/;

/** Each reference is read where it stands, so a few that double each other would grow without it. */
const MAX_EXPANDED_LENGTH = 100_000;

export const isDesignator = (word: string): boolean => Object.hasOwn(designators, word);

/** Reads up to the end of the scanner's text. */
export function readExpression(reader: Reader): Test<MethodInfo> {
  const test = readLogic(reader, readOperand);
  if (!reader.scanner.isAtEnd) reader.scanner.failExpecting('"&&", "||" or the end');
  return test;
}

function readOperand(reader: Reader): Test<MethodInfo> {
  const { scanner } = reader;
  const start = scanner.position;
  const word = (scanner.take("@") ? "@" : "") + scanner.pattern();
  if (!word) scanner.failExpecting("a designator, such as execution(...)");
  if (isDesignator(word)) {
    scanner.expect("(");
    const test = designators[word]!(reader);
    scanner.expect(")");
    return test;
  }
  const name = resolve(reader, word);
  if (name === undefined) {
    const reason = ONLY_IN_ASPECTJ.test(word)
      ? `${word} needs AspectJ's compiler. As in Spring, only the execution of a method is advised`
      : `"${word.slice(0, 60)}" is no designator and no named pointcut. There are: ` +
        [...Object.keys(designators), ...reader.whole.named.keys()].slice(0, 40).join(", ");
    return scanner.fail(reason, start);
  }
  scanner.expect("(", `"()" after the name`);
  if (!scanner.take(")")) {
    scanner.failExpecting('")": a named pointcut binds no parameters, so read call.args');
  }
  const definition = reader.whole.named.get(name)!;
  return typeof definition === "string"
    ? readExpression(enterReference(reader, name, definition, start))
    : definition;
}

function readTagIn(reader: Reader, field: "tags" | "methodTags"): Test<MethodInfo> {
  const hasTag = readLogic(reader, readTag);
  return (method) => hasTag(method[field]);
}

function readFlow(reader: Reader, includesOwnCall: boolean): Test<MethodInfo> {
  const entry = readLogic(deeper(reader, { selects: true }), readOperand);
  reader.whole.flows.push(entry);
  return inFlowOf(entry, includesOwnCall);
}

/** The named pointcut that `word` means. Spring's `com.xyz.Pointcuts.inWeb` may be just `inWeb`. */
function resolve({ whole }: Reader, word: string): string | undefined {
  return [word, lastSegment(word)].find((name) => whole.named.has(name));
}

/** The reader of a named pointcut's own text. `start` is where the reference stands. */
function enterReference(reader: Reader, name: string, text: string, start: number): Reader {
  const { scanner, whole } = reader;
  const path = [...reader.path, name];
  if (reader.path.includes(name)) {
    const circle = path.slice(path.indexOf(name)).join(" -> ");
    scanner.fail(`named pointcuts refer to each other in a circle: ${circle}`, start);
  }
  whole.length += text.length;
  if (whole.length > MAX_EXPANDED_LENGTH) {
    scanner.fail(
      `with its references written out it is over ${MAX_EXPANDED_LENGTH} characters`,
      start,
    );
  }
  return deeper(reader, { path, scanner: new Scanner(text, `the pointcut "${name}"`) });
}
