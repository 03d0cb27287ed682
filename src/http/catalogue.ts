import { optionChecker } from "../options/mod.ts";
import { checkReply, type ErrorReply, HttpError } from "./http-error.ts";

/** One entry of a catalogue. */
export interface ErrorDefinition {
  /** A whole number other than 0 and -1, used once in the catalogue. */
  readonly code: number;
  /** The HTTP status, from 400 to 599. */
  readonly status: number;
  /** Text, or a function of one value, which the constructor then takes. */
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
 * Makes an error class of each entry. A service throws these with no thought of HTTP, and the
 * client gets the entry's status, code and message.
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
  const isRecord = typeof definitions === "object" && definitions && !Array.isArray(definitions);
  optionChecker("define errors").that(isRecord, "expected entries by name", definitions);
  const namesByCode = new Map<number, string>();
  const classes = Object.entries(definitions).map(([name, definition]) => {
    const action = `define the error ${name}`;
    const check = optionChecker(action);
    check.keys("its entry", definition, ["code", "status", "message"]);
    const { code, status, message } = definition;
    check.that(code !== undefined, "it needs a code", code);
    checkReply(action, { code, status, message: typeof message === "function" ? "" : message });
    check.that(
      !namesByCode.has(code),
      `its code must differ from ${namesByCode.get(code)}'s`,
      code,
    );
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
