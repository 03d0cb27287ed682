import * as v from "valibot";
import { errorWithStatus, type SharedError } from "../../support/errors/mod.ts";
import { isRecord } from "../../support/values.ts";
import { ownValue } from "../../core/values.ts";
import {
  check,
  objectWith,
  once,
  optionsOf,
  refusal,
  satisfying,
} from "../../support/options/mod.ts";

/** What a client is told about an error. */
export interface ErrorReply<Code extends number = number> {
  /** From 400 to 599. */
  readonly status: number;
  /** An integer other than 0 and -1. Default: the status. */
  readonly code?: Code;
  /** Sent unmasked, so keep secrets out. */
  readonly message: string;
  /** The envelope's `data`. Default: `null`. */
  readonly data?: unknown;
  /** Extra response headers. */
  readonly headers?: Readonly<Record<string, string>>;
}

const statusSchema = () =>
  satisfying<number>(
    (status) => Number.isInteger(status) && status >= 400 && status <= 599,
    "must be from 400 to 599",
  );

const codeSchema = () =>
  satisfying<number>(
    (code) => Number.isSafeInteger(code) && code !== 0 && code !== -1,
    "must be a whole number other than 0 and -1",
  );

const replySchema = /* @__PURE__ */ once(() =>
  objectWith({ status: statusSchema(), code: v.optional(codeSchema()), message: v.string() })
);

export function checkReply(action: string, reply: ErrorReply): void {
  check(action, replySchema(), reply, { name: "the reply" });
}

const ErrorWithStatus: typeof SharedError = /* @__PURE__ */ errorWithStatus((error) =>
  ownValue(error, "status")
);

/**
 * An error that is meant for the client.
 *
 * @example
 * ```ts
 * import { HttpError } from "callweave/http";
 *
 * const error = new HttpError({ status: 429, message: "Slow down", headers: { "retry-after": "5" } });
 * console.log(error.code, error.expected); // 429 true
 * ```
 */
export class HttpError<Code extends number = number> extends ErrorWithStatus {
  protected static override readonly "~kind": string = "HttpError";
  /** The name in {@link defineErrors}, or `"HttpError"`. */
  override readonly name: string = "HttpError";
  /** The envelope's `code`. */
  readonly code: Code;
  /** The HTTP status. */
  readonly status: number;
  /** The envelope's `data`. */
  declare readonly data?: unknown;
  /** Extra response headers. */
  declare readonly headers?: Readonly<Record<string, string>>;
  /** `true`, so it is logged without a stack. */
  readonly expected = true as const;

  /** A `cause` is logged, and never sent. */
  constructor(reply: ErrorReply<Code>, options?: { readonly cause?: unknown }) {
    checkReply("make an HttpError", reply);
    super(reply.message, options);
    this.code = reply.code ?? reply.status as Code;
    this.status = reply.status;
    if (reply.data !== undefined) this.data = reply.data;
    if (reply.headers !== undefined) this.headers = reply.headers;
  }
}

/** An entry of {@link defineErrors}. */
export interface ErrorDefinition {
  /** A unique integer other than 0 and -1. */
  readonly code: number;
  /** From 400 to 599. */
  readonly status: number;
  /** Text, or a function of the constructor's argument. */
  readonly message: string | ((details: never) => string);
}

/** What can be added to one catalogued error. */
export interface Occurrence extends Pick<ErrorReply, "data" | "headers"> {
  /** Logged, and never sent. */
  readonly cause?: unknown;
}

type ArgumentsFor<Message> = Message extends (details: infer Details) => string
  ? Message extends () => string ? [details?: Details, options?: Occurrence]
  : [details: Details, options?: Occurrence]
  : [options?: Occurrence];

/** An error class for each entry. */
export type Catalogue<Definitions extends Record<string, ErrorDefinition>> = {
  readonly [Name in keyof Definitions]: new (
    ...args: ArgumentsFor<Definitions[Name]["message"]>
  ) => HttpError<Definitions[Name]["code"]> & { readonly name: Name };
};

/**
 * Creates an {@link HttpError} class for each entry. When one is thrown, the client gets the
 * entry's status, code and message.
 *
 * @example
 * ```ts
 * import { defineErrors } from "callweave/http";
 *
 * const errors = defineErrors({
 *   EmailTaken: { code: 1001, status: 409, message: "That email is taken" },
 *   NoSuchUser: { code: 1002, status: 404, message: (id: number) => `There is no user ${id}` },
 * });
 * console.log(String(new errors.NoSuchUser(7))); // NoSuchUser: There is no user 7
 * ```
 */
export function defineErrors<const Definitions extends Record<string, ErrorDefinition>>(
  definitions: Definitions,
): Catalogue<Definitions> {
  if (!isRecord(definitions)) {
    throw refusal("define errors", "expected entries by name", definitions);
  }
  const schema = optionsOf({
    code: codeSchema(),
    status: statusSchema(),
    message: v.union([v.string(), v.function()], "must be a string or a function"),
  });
  const namesByCode = new Map<number, string>();
  const classes = Object.entries<ErrorDefinition>(definitions).map(([name, definition]) => {
    const action = `define the error ${name}`;
    const { code } = check(action, schema, definition, { name: "its entry" });
    const twin = namesByCode.get(code);
    if (twin !== undefined) throw refusal(action, `its code must differ from ${twin}'s`, code);
    namesByCode.set(code, name);
    return [name, classFor(name, definition)];
  });
  return Object.freeze(Object.fromEntries(classes));
}

function classFor(name: string, { code, status, message }: ErrorDefinition): unknown {
  const takesDetails = typeof message === "function";
  const Catalogued = class extends HttpError {
    override readonly name = name;

    constructor(...args: unknown[]) {
      const options = args[takesDetails ? 1 : 0] as Occurrence | undefined;
      const text = takesDetails ? message(args[0] as never) : message;
      super(
        { code, status, message: text, data: options?.data, headers: options?.headers },
        options,
      );
    }
  };
  return Object.defineProperty(Catalogued, "name", { value: name });
}
