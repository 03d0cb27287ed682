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

/** A request as the `actor` option sees it, alike on every server. */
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
 * The context's `url` is the path and query, cut at 2,048 characters. A query value is masked if it
 * holds a secret, or if its name is a usual secret, is in `redact`, or is `key`, `code`, `sig`,
 * `signature`, `ticket` or `SAMLResponse`. The line of a failed request masks these values too, and
 * that of every secret header, chosen or not.
 */
export interface HttpOptions extends Pick<SnapshotOptions, "redact"> {
  /** Tells who is calling, in up to 256 characters. What it throws is answered like any other error. */
  readonly actor?: (request: IncomingRequest) => Actor | PromiseLike<Actor>;
  /**
   * The request headers to put into the context, by lower-case name. Secret ones are masked.
   * Default: none.
   *
   * Each is cut at 512 characters, as `userAgent` is, and one that holds a URL is masked as `url` is.
   */
  readonly headers?: readonly string[];
  /**
   * The addresses and CIDR ranges of the proxies that may name the client, and `"unix"` for a proxy
   * that connects over a Unix socket. Default: none.
   *
   * `ip` is the connection's other end. Only if that is trusted is the forwarding header read, from
   * the right and for at most 32 hops, up to the first address that is not trusted. A hop that is no
   * address ends the walk, and an empty one is skipped. `ip` is in its shortest form, so that
   * `::ffff:192.0.2.1` is `192.0.2.1`. It is `undefined` over a Unix socket that is not trusted, and
   * where the server does not tell it. On Cloudflare Workers, `cf-connecting-ip` stands for the other end.
   */
  readonly trustedProxies?: readonly string[];
  /** The one header that those proxies write, such as `"forwarded"`. Default: `"x-forwarded-for"`. */
  readonly forwardedHeader?: string;
  /**
   * Where the request id is read from and sent back. Default: `"x-request-id"`.
   *
   * An id of up to 128 letters, digits and `_.:=+/@-` is kept. Any other gives way to a new UUID.
   */
  readonly requestIdHeader?: string;
  /** Answers for errors of other classes, made by `errorHandler`. */
  readonly errorHandlers?: readonly ErrorHandler[];
  /**
   * Sends errors as RFC 9457 problem details. With `typeBase`, `type` is that and the error's name.
   *
   * Only catalogued and validation errors have such a name, which is then also the `title`.
   */
  readonly problemDetails?: boolean | { readonly typeBase: string };
  /** Where errors are logged: any logger that `logCalls` takes, and with the same default. */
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
