// No `node:` import here: the log reads the context, and has to load in a browser.
import { sharedState } from "../../core/internal.ts";
import { asyncLocal } from "../async-local.ts";

/**
 * The context's fields. You may add your own.
 *
 * @remarks An audit store sets `auditing` during its own work, which is not audited.
 */
export interface Context {
  /** A user id, or the name of a job. */
  readonly actor?: string;
  /** The id of the request. */
  readonly requestId?: string;
  /** In a durable listener, the current attempt. Its `id` is the same on every attempt. */
  readonly delivery?:
    | {
      readonly id: string;
      readonly type: string;
      readonly time: number;
      readonly attempt: number;
    }
    | undefined;
  readonly [field: string]: unknown;
}

/** Where `setActor` writes. Scopes share one until a nested scope names its own actor or request. */
interface Caller {
  actor: string | undefined;
}

const scopes = /* @__PURE__ */ sharedState("context.scopes", { made: 0 });
const current = /* @__PURE__ */ asyncLocal<Scope>("context");

/** One run of `withContext`. It holds no outer scope, so that an endless chain of them is freed. */
export class Scope {
  /** A later scope has a higher number. */
  readonly serial: number = ++scopes.made;
  /** The values, without the actor that `setActor` may add. */
  readonly #given: Context;
  readonly #request: Caller | undefined;
  readonly #caller: Caller | undefined;
  #withActor: Context | undefined;

  constructor(values: Context, outer: Scope | undefined) {
    this.#given = Object.freeze({ ...outer && outer.#given, ...values });
    if (Object.hasOwn(values, "requestId")) {
      const isRequest = this.#given.requestId !== undefined;
      this.#request = this.#caller = isRequest ? { actor: undefined } : undefined;
    } else if (outer) {
      this.#request = outer.#request;
      this.#caller = Object.hasOwn(values, "actor") ? { actor: undefined } : outer.#caller;
    }
  }

  /** Only the copy of the package that made a scope can read its fields. */
  nest(values: Context): Scope {
    return new Scope(values, this);
  }

  /** Frozen. It is the same object each time, until `setActor` is called. */
  get context(): Context {
    const actor = this.#caller?.actor;
    if (actor === undefined) return this.#given;
    return this.#withActor ??= Object.freeze({ ...this.#given, actor });
  }

  get isInRequest(): boolean {
    return this.#request !== undefined;
  }

  /** Gives the request and this scope their actor, unless the request has been given another. */
  claimFor(actor: string): boolean {
    const isFree = (this.#request!.actor ??= actor) === actor;
    if (isFree) this.#caller!.actor = actor;
    return isFree;
  }
}

/** The scope of the work in progress, or nothing outside `withContext`. */
export function currentScope(): Scope | undefined {
  return current.getStore();
}

/** Makes a scope within the current one. */
export function openScope(values: Context): Scope {
  const outer = current.getStore();
  return outer ? outer.nest(values) : new Scope(values, undefined);
}

export function runInScope<Result>(scope: Scope | undefined, work: () => Result): Result {
  return current.run(scope, work);
}
