import { deeper, type Reader } from "./reader.ts";
import { allOf, anyOf, not, type Test } from "./match.ts";

/** Reads one operand. */
export interface Read<Subject> {
  (reader: Reader): Test<Subject>;
  /** In a type, the `!` of `!@tag Name` belongs to the tag alone. */
  readonly readsNegatedTags?: boolean;
}

/** Operands joined by `!`, `&&` and `||`, in that precedence. Designators, types and tags share it. */
export function readLogic<Subject>(reader: Reader, readOperand: Read<Subject>): Test<Subject> {
  const { scanner } = reader;
  const alternatives = [];
  do {
    const conditions = [readUnary(reader, readOperand)];
    while (scanner.take("&&") || scanner.takeWord("and")) {
      conditions.push(readUnary(reader, readOperand));
    }
    alternatives.push(allOf(conditions));
  } while (scanner.take("||") || scanner.takeWord("or"));
  return anyOf(alternatives);
}

export function readUnary<Subject>(reader: Reader, readOperand: Read<Subject>): Test<Subject> {
  const { scanner } = reader;
  const isNegation = scanner.attempt(() =>
    scanner.take("!") && !(readOperand.readsNegatedTags && scanner.sees("@"))
  );
  if (isNegation || scanner.takeWord("not")) {
    const selects = reader.selects === undefined ? undefined : !reader.selects;
    return not(readUnary(deeper(reader, { selects }), readOperand));
  }
  if (!scanner.take("(")) return readOperand(reader);
  const test = readLogic(deeper(reader), readOperand);
  scanner.expect(")", '")", "&&" or "||"');
  return test;
}
