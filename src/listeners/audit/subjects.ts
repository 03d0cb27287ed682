import { received } from "../../support/options/mod.ts";
import { messageOf } from "./failures.ts";
import { type AuditSubjectSource, failure, type Handover } from "./handover.ts";
import type { AuditEntry } from "./record.ts";

/** An entry, and what to report besides storing it. */
export interface Draft {
  readonly entry: AuditEntry;
  readonly problem?: Error;
}

function toSubjects(answer: unknown): string[] | undefined {
  const subjects = new Set<string>();
  for (const subject of [answer].flat()) {
    if (typeof subject === "string") subjects.add(subject);
    else if (subject instanceof Promise) {
      // Nobody else would handle the rejection of an async function.
      subject.catch(() => {});
      throw new TypeError("it cannot be async. Take the ids from the arguments or the result");
    } else if (subject !== undefined && subject !== null) {
      throw new TypeError(`expected a string or a list of them, got ${received(subject)}`);
    }
  }
  return subjects.size ? [...subjects] : undefined;
}

/** `entry` must have the field `subjects` already, so that it keeps its place. */
export function withSubjects(
  entry: AuditEntry,
  { subject }: Handover,
  source: AuditSubjectSource,
): Draft {
  if (!subject) return { entry };
  try {
    return { entry: { ...entry, subjects: toSubjects(subject(source)) } };
  } catch (cause) {
    const why = `it is stored without subjects, since the option subject failed: ${
      messageOf(cause)
    }`;
    return { entry, problem: Object.assign(failure(entry, why), { cause }) };
  }
}

/** Reports the draft's problem once `stored` is over, unless that has a failure of its own. */
export const reporting = ({ problem }: Draft, stored: Promise<unknown>): Promise<unknown> =>
  problem ? stored.then(rejectWith(problem)) : stored;

const rejectWith = (error: Error) => () => Promise.reject(error);
