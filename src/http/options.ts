import type { Logger } from "../log/mod.ts";
import { createWriter, type Writer } from "../log/internal.ts";
import { optionChecker } from "../options/mod.ts";
import { snapshot, type SnapshotOptions } from "../snapshot/mod.ts";
import type { Forwarding } from "./client-ip.ts";
import type { ErrorHandler } from "./error-handler.ts";
import { parseRange } from "./ip-address.ts";
import type { IncomingRequest } from "./request-context.ts";

type Actor = string | number | null | undefined;

/** The options of `createHttp`. */
export interface HttpOptions extends Pick<SnapshotOptions, "redact"> {
  /** Tells who is calling. What it throws is answered like any other error. */
  readonly actor?: (request: IncomingRequest) => Actor | PromiseLike<Actor>;
  /** The request headers to put into the context. Secret ones are masked. Default: none. */
  readonly headers?: readonly string[];
  /** The addresses and CIDR ranges of the proxies that may name the client. Default: none. */
  readonly trustedProxies?: readonly string[];
  /** The one header that those proxies write, such as `"forwarded"`. Default: `"x-forwarded-for"`. */
  readonly forwardedHeader?: string;
  /** Where the request id is read from and sent back. Default: `"x-request-id"`. */
  readonly requestIdHeader?: string;
  /** Answers for errors of other classes, made by `errorHandler`. */
  readonly errorHandlers?: readonly ErrorHandler[];
  /** Sends errors as RFC 9457 problem details. With `typeBase`, `type` is that and the error's name. */
  readonly problemDetails?: boolean | { readonly typeBase: string };
  /** A tslog or pino logger, for errors. Default: the one that `logCalls` has by default. */
  readonly logger?: Logger;
}

export interface Settings extends Pick<HttpOptions, "actor" | "redact" | "problemDetails"> {
  readonly headers: readonly string[];
  readonly requestIdHeader: string;
  readonly forwarding: Forwarding;
  readonly errorHandlers: readonly ErrorHandler[];
  readonly writer: Writer;
}

const names = [
  ...["actor", "headers", "trustedProxies", "forwardedHeader", "requestIdHeader"],
  ...["errorHandlers", "problemDetails", "logger", "redact"],
];

export function settingsFor(options: HttpOptions): Settings {
  const check = optionChecker("set up HTTP");
  check.keys("options", options, names);
  const { actor, redact, problemDetails = false } = options;
  const { headers = [], trustedProxies = [], errorHandlers = [] } = options;
  for (const [name, list] of Object.entries({ headers, trustedProxies, errorHandlers })) {
    check.that(Array.isArray(list), `${name} must be an array`, list);
  }
  check.callback("actor", actor);
  snapshot(null, { redact });
  for (const each of errorHandlers) {
    check.that(each?.errorClass, "errorHandlers must come from errorHandler()", each);
  }
  const hasBase = typeof (problemDetails as { typeBase?: unknown })?.typeBase === "string";
  const isFormat = typeof problemDetails === "boolean" || hasBase;
  check.that(isFormat, "problemDetails must be a boolean or { typeBase }", problemDetails);

  const headerName = (name: unknown): string => {
    const isToken = typeof name === "string" && /^[\w!#$%&'*+.^`|~-]{1,128}$/.test(name);
    check.word(isToken, "expected the name of a header", name);
    return (name as string).toLowerCase();
  };
  const ranges = trustedProxies.map((text) => {
    const range = typeof text === "string" ? parseRange(text) : undefined;
    check.word(range, "trustedProxies must hold IP addresses and CIDR ranges", text);
    return range!;
  });
  return {
    actor,
    redact,
    problemDetails,
    errorHandlers: [...errorHandlers],
    headers: headers.map(headerName),
    requestIdHeader: headerName(options.requestIdHeader ?? "x-request-id"),
    forwarding: {
      header: headerName(options.forwardedHeader ?? "x-forwarded-for"),
      isTrusted: (address) => ranges.some((holds) => holds(address)),
    },
    writer: createWriter("set up HTTP", options.logger),
  };
}
