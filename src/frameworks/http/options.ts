import * as v from "valibot";
import { createWriter, type Writer } from "../../listeners/log/internal.ts";
import type { LogCallsOptions } from "../../listeners/log/mod.ts";
import {
  check,
  optionsOf,
  receivedWord,
  satisfying,
  unchecked,
} from "../../support/options/mod.ts";
import { settingsFor as checkMasking } from "../../support/snapshot/internal.ts";
import type { SnapshotOptions } from "../../support/snapshot/mod.ts";
import { type Forwarding, parseRange } from "./client-ip.ts";
import type { ErrorHandler } from "./error-handler.ts";

/** The argument of the `actor` option. */
export interface IncomingRequest {
  /** The value of a header, by its name in any case. */
  readonly header: (name: string) => string | undefined;
  /** The server's own object: a `Request`, Express's `req`, Fastify's `request` or Koa's `ctx`. */
  readonly request: unknown;
}

type Actor = string | number | null | undefined;

/**
 * The options of `createHttp`.
 *
 * @remarks The context's `url` is the path and query, cut at 2,048 characters. A query value is
 * masked if it contains a secret, or if its name is a usual secret name, is in `redact`, or is
 * `key`, `code`, `sig`, `signature`, `ticket` or `SAMLResponse`. The log line of a failed request
 * masks these values too, and the value of every secret header.
 */
export interface HttpOptions extends Pick<SnapshotOptions, "redact"> {
  /**
   * Returns who is calling, in up to 256 characters. If it throws, the client gets an error
   * response.
   */
  readonly actor?: (request: IncomingRequest) => Actor | PromiseLike<Actor>;
  /**
   * The request headers to put into the context, with secrets masked. Default: none.
   *
   * @remarks Their names are in lower case there. Each value is cut at 512 characters, as
   * `userAgent` is, and a URL in one is masked as `url` is.
   */
  readonly headers?: readonly string[];
  /**
   * The addresses and CIDR ranges of proxies whose forwarding header sets `ip`, or `"unix"` for a
   * Unix socket. Default: none.
   *
   * @remarks `ip` starts as the peer's address, or `cf-connecting-ip` on Cloudflare Workers. If
   * that is trusted, the header is read from the right, for at most 32 hops, up to the first
   * untrusted address. An invalid hop ends the search, and an empty one is skipped. `ip` is in its
   * shortest form, so `::ffff:192.0.2.1` becomes `192.0.2.1`. It is `undefined` over an untrusted
   * Unix socket, and if the server does not provide it.
   */
  readonly trustedProxies?: readonly string[];
  /** The header that those proxies write. Default: `"x-forwarded-for"`. */
  readonly forwardedHeader?: string;
  /**
   * The header from which the request id is read, and in which it is returned. Default:
   * `"x-request-id"`.
   *
   * @remarks An id of up to 128 letters, digits and `_.:=+/@-` is kept. Any other is replaced by a
   * new UUID.
   */
  readonly requestIdHeader?: string;
  /** Handlers from {@link errorHandler}. */
  readonly errorHandlers?: readonly ErrorHandler[];
  /**
   * `true` or `{ typeBase }` sends errors as RFC 9457 problem details. Default: `false`.
   *
   * @remarks With `typeBase`, `type` is that base followed by the error's name, which is also the
   * `title`. Only errors from `defineErrors` and validation errors have such a name.
   */
  readonly problemDetails?: boolean | { readonly typeBase: string };
  /** Where errors are logged, as in `logCalls`. */
  readonly logger?: LogCallsOptions["logger"];
}

export interface Settings extends Pick<HttpOptions, "actor" | "redact" | "problemDetails"> {
  readonly headers: readonly string[];
  readonly requestIdHeader: string;
  readonly forwarding: Forwarding;
  readonly errorHandlers: readonly ErrorHandler[];
  readonly writer: Writer;
  /** Whether the logger wants the line of an expected error, or that of a fault. */
  readonly isEnabled: Readonly<Record<"info" | "error", () => boolean>>;
}

function optionsSchema() {
  const headerName = v.pipe(
    satisfying<string>(
      (name) => typeof name === "string" && /^[\w!#$%&'*+.^`|~-]{1,128}$/.test(name),
      "expected the name of a header",
      receivedWord,
    ),
    v.toLowerCase(),
  );
  const range = satisfying<string>(
    (text) => typeof text === "string" && parseRange(text),
    'must hold IP addresses and CIDR ranges, or "unix" for a Unix socket',
    receivedWord,
  );
  const handler = satisfying<ErrorHandler>(
    (each) => each?.errorClass,
    "must come from errorHandler()",
  );
  const format = satisfying<boolean | { typeBase: string }>(
    (value) => typeof value === "boolean" || typeof value?.typeBase === "string",
    "must be a boolean or { typeBase }",
  );
  return optionsOf({
    actor: v.optional(v.function()),
    headers: v.optional(v.array(headerName), []),
    trustedProxies: v.optional(v.array(range), []),
    forwardedHeader: v.nullish(headerName, "x-forwarded-for"),
    requestIdHeader: v.nullish(headerName, "x-request-id"),
    errorHandlers: v.optional(v.array(handler), []),
    problemDetails: v.optional(format, false),
    ...unchecked(["logger", "redact"]),
  });
}

export function settingsFor(options: HttpOptions): Settings {
  const action = "set up HTTP";
  const { trustedProxies, forwardedHeader, ...checked } = check(action, optionsSchema(), options);
  const { actor, redact, logger } = options;
  // A wrong `redact` is refused now, and not at the first request.
  checkMasking({ redact });
  const ranges = trustedProxies.map((text) => parseRange(text)!);
  const writer = createWriter(action, logger);
  return {
    ...checked,
    actor,
    redact,
    forwarding: {
      header: forwardedHeader,
      isTrusted: (address) => ranges.some((holds) => holds(address)),
    },
    writer,
    isEnabled: { info: writer.watch("info"), error: writer.watch("error") },
  };
}
