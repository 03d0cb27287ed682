import type { Call, MethodInfo, Outcome } from "../../../core/mod.ts";
import { type Frame, topFrame } from "../call-stack.ts";
import { causeOf, type ErrorPath, extendPath, type Site, startPath } from "./error-path.ts";
import { fileThrow, findThrow, noteStart, type Start, thrownInto } from "./throws.ts";

const maxCauses = 8;

/** Every `history()` and `withFrame` keeps its data under this key. */
export const historyKey = "history";

/** What a pointcut is told of a level. */
export interface Subject {
  readonly call?: Call;
  readonly info?: MethodInfo;
  readonly label?: string;
}

/** A call or `withFrame` in the history. Its fields are private, so that printing a call shows none. */
export class Level {
  readonly #site: Site;
  readonly #frame: Frame;
  readonly #start: Start = noteStart();
  #subject: Subject | undefined;

  constructor(site: Site, frame: Frame, subject: Subject) {
    this.#site = site;
    this.#frame = frame;
    this.#subject = subject;
  }

  get site(): Site {
    return this.#site;
  }

  get call(): Call | undefined {
    return this.#subject?.call;
  }

  get info(): MethodInfo | undefined {
    return this.#subject?.info;
  }

  get label(): string | undefined {
    return this.#subject?.label;
  }

  get parent(): Level | undefined {
    return levelAt(this.#frame.parent);
  }

  get caller(): Level | undefined {
    return this.#frame.callerData(historyKey);
  }

  /** Hands the path of a failure to the caller, and returns it. */
  end(outcome: Outcome): ErrorPath | undefined {
    // The events of a call are known by their `args`.
    const event = this.call?.event?.args;
    this.#subject = undefined;
    if (outcome.ok) return undefined;
    const inner = withCause(outcome.error, (error) => {
      let path;
      for (let level = this as Level | undefined; level && !path; level = level.parent) {
        path = thrownInto(level, error);
        // The error itself is thrown anew here. Its cause may have been caught further out.
        if (error === outcome.error) break;
      }
      return path;
    });
    const path = extendPath(inner ?? startPath(undefined), this.#site);
    fileThrow(outcome.error, path, this.#start, [event, this.caller]);
    return path;
  }
}

function levelAt(frame: Frame | undefined): Level | undefined {
  while (frame && !frame.data.has(historyKey)) frame = frame.parent;
  return frame?.data.get(historyKey) as Level | undefined;
}

/** The innermost level that has not ended. */
export const topLevel = (): Level | undefined => levelAt(topFrame());

/** The path of `error` as the running code has met it, or as it left the call of `event`. */
export function findPath(error: unknown, event?: { readonly args: object }): ErrorPath | undefined {
  const places: object[] = event ? [event.args] : [];
  for (let level = topLevel(); level; level = level.parent) places.push(level);
  return withCause(error, (each) => findThrow(each, places));
}

/** An error that has passed through no level yet starts from the nearest cause that has. */
function withCause(
  error: unknown,
  find: (error: unknown) => ErrorPath | undefined,
): ErrorPath | undefined {
  const own = find(error);
  for (let left = maxCauses; !own && left-- && (error = causeOf(error)) !== undefined;) {
    const cause = find(error);
    if (cause) return startPath(shortened(cause, maxCauses));
  }
  return own;
}

/** A loop that wraps its last error in a new one must not grow the history for ever. */
function shortened(path: ErrorPath | undefined, length: number): ErrorPath | undefined {
  return path && length ? { ...path, cause: shortened(path.cause, length - 1) } : undefined;
}
