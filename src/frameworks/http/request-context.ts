import { AsyncLocalStorage } from "node:async_hooks";
import { randomUUID } from "node:crypto";
import { asyncLocal } from "../../support/async-local.ts";
import { type Context, withContext } from "../../support/context/mod.ts";
import { cut } from "../../support/snapshot/internal.ts";
import { snapshot } from "../../support/snapshot/mod.ts";
import { clientIp } from "./client-ip.ts";
import { maskUrl } from "./mask-url.ts";
import type { IncomingRequest, Settings } from "./options.ts";

/** What an adapter reads from its server. */
export interface RawRequest extends IncomingRequest {
  readonly method: string;
  readonly url: string;
  readonly peer: string | undefined;
  readonly headers: Iterable<readonly [name: string, value: unknown]>;
}

const maxHeaderLength = 512;
const startsAsUrl = /^(?:[/?]|[a-z][a-z\d+.-]*:\/\/)/i;
const wellFormedId = /^[\w.:=+/@-]{1,128}$/;

/** A request's context, and the secrets that were kept out of it. */
export interface RequestDetails {
  readonly context: Context & { readonly requestId: string };
  /** Fields whose secrets are masked in an error that repeats them. */
  readonly secrets: readonly Readonly<Record<string, unknown>>[];
}

export function describeRequest(raw: RawRequest, settings: Settings): RequestDetails {
  const { redact } = settings;
  const inUrls: string[] = [];

  function shown(name: string): string | undefined {
    const value = raw.header(name);
    if (value === undefined) return;
    const field = { [name]: startsAsUrl.test(value) ? maskUrl(value, redact, inUrls) : value };
    const copy = snapshot(field, { redact, maxStringLength: maxHeaderLength }) as typeof field;
    return copy[name];
  }

  const id = raw.header(settings.requestIdHeader);
  const headers = settings.headers.map((name) => [name, shown(name)])
    .filter(([, value]) => value !== undefined);
  // Every field is set, so that none shows through from a context that another request has left.
  const context = {
    requestId: id && wellFormedId.test(id) ? id : randomUUID(),
    method: raw.method.slice(0, 32),
    // The host is only the client's claim.
    url: maskUrl(raw.url.replace(/^[a-z][a-z\d+.-]*:\/\/[^/?#]*/i, "") || "/", redact, inUrls),
    ip: clientIp(raw.peer, raw.header, settings.forwarding),
    userAgent: shown("user-agent"),
    headers: headers.length ? Object.freeze(Object.fromEntries(headers)) : undefined,
  };
  // Which headers are secret is only worked out if the request fails.
  const secrets = [
    ...inUrls.map((secret) => ({ secret })),
    ...Array.from(raw.headers, ([name, value]) => ({ [name]: value })),
  ];
  return { context, secrets };
}

// Kept outside the context, because it holds secrets and anyone may log the context.
const requests = /* @__PURE__ */ asyncLocal<RequestDetails>("request", AsyncLocalStorage);

export const currentRequest = (): RequestDetails | undefined => requests.getStore();

/** Runs `work` as part of a request, and leaves the context as it is. */
export function inRequest<Result>(request: RequestDetails, work: () => Result): Result {
  return requests.run(request, work);
}

/** Runs `work` as the start of a request, in its context. */
export function beginRequest<Result>(request: RequestDetails, work: () => Result): Result {
  return inRequest(request, () => withContext(request.context, work));
}

const maxActorLength = 256;

/** The field that the `actor` option adds to the context. */
export async function findActor(raw: RawRequest, { actor }: Settings): Promise<Context> {
  const found = await actor!({ header: raw.header, request: raw.request }) ?? undefined;
  if (found === undefined) return { actor: undefined };
  if (typeof found !== "string" && typeof found !== "number") {
    throw new TypeError(
      `Cannot tell who is calling: actor must give a string, got ${typeof found}`,
    );
  }
  return { actor: cut(String(found), maxActorLength) };
}
