// Which arguments of a Redis command are secret.
import { ownValue } from "../../core/values.ts";
import { isList } from "./kinds.ts";
import type { Redaction } from "./redaction.ts";
import { isName } from "./secret-names.ts";

/** The commands that take a password, and those that store a value under a name. */
const command = /^(?:AUTH|HELLO|MIGRATE|CONFIG|ACL(?:_?SETUSER)?|H?M?SET(?:NX)?|GETSET|P?SETEX)$/i;
const maxCommandLength = 64;

export const isCommand = (word: unknown): word is string =>
  typeof word === "string" && word.length <= 11 && command.test(word);

/** The secret items of a list that starts with `first`, such as `["AUTH", password]`. */
export function secretsOfCommand(
  first: unknown,
  list: readonly unknown[],
  redaction: Redaction,
): ReadonlySet<number> | undefined {
  return isCommand(first) ? secretArguments(first, list, 1, redaction) : undefined;
}

/** The places of the secrets in `list`, where the arguments of the command begin at `start`. */
export function secretArguments(
  name: string,
  list: readonly unknown[],
  start: number,
  redaction: Redaction,
): Set<number> | undefined {
  if (!isCommand(name)) return;
  const words = itemsOf(list);
  const { length } = words;
  const isWord = (index: number, wanted: string) => {
    const word = words[index];
    return isName(word) && word.toUpperCase() === wanted;
  };
  const namesSecret = (index: number) => index >= start && redaction.isNamedBy(words[index]);
  const isSecret = (word: unknown, index: number) => {
    const position = index - start;
    switch (name.toUpperCase()) {
      case "AUTH":
        // `["AUTH", "BILLING"]` is a list of constants, and `["auth", "billing"]` one of words.
        return index === length - 1 && position < 2 &&
          !(start && isName(word) && (name === "AUTH" ? /^[A-Z_]+$/ : /^[a-z_-]+$/i).test(word));
      case "HELLO":
        return isWord(index - 2, "AUTH");
      case "MIGRATE":
        return isWord(index - 1, "AUTH") || isWord(index - 2, "AUTH2");
      case "CONFIG":
        return isWord(start, "SET") && namesSecret(index - 1);
      case "ACL":
      case "ACLSETUSER":
      case "ACL_SETUSER":
        // node-redis takes a list of rules.
        return (isList(word) ? itemsOf(word) : [word])
          .some((rule) => typeof rule === "string" && /^[<>#!]/.test(rule));
      case "SETEX":
      case "PSETEX":
        return position === 2 && namesSecret(start);
      case "HSET":
      case "HMSET":
      case "HSETNX":
        return position > 0 && position % 2 === 0 && namesSecret(index - 1);
      default:
        return position % 2 === 1 && namesSecret(index - 1);
    }
  };
  return new Set(words.flatMap((word, at) => at >= start && isSecret(word, at) ? [at] : []));
}

const itemsOf = (list: readonly unknown[]): unknown[] =>
  Array.from({ length: Math.min(list.length, maxCommandLength) }, (_, at) => ownValue(list, at));
