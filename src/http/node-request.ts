import type { RawRequest } from "./request-context.ts";

/** What is needed of Express's `req`. */
export interface NodeRequest {
  readonly method?: string | undefined;
  readonly url?: string | undefined;
  readonly originalUrl?: string;
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  readonly socket: { readonly remoteAddress?: string | undefined };
  emit(event: string, ...args: unknown[]): boolean;
}

/** What is needed of Express's `res`. */
export interface NodeResponse {
  statusCode: number;
  readonly headersSent: boolean;
  readonly writableEnded: boolean;
  setHeader(name: string, value: string | string[]): unknown;
  removeHeader(name: string): unknown;
  end(body?: string): unknown;
  destroy(): unknown;
  emit(event: string, ...args: unknown[]): boolean;
}

/** Express's `next`. */
export type Next = (error?: unknown) => void;

export function rawOf(request: NodeRequest): RawRequest {
  return {
    request,
    method: request.method ?? "GET",
    url: request.originalUrl ?? request.url ?? "/",
    peer: request.socket.remoteAddress,
    headers: Object.entries(request.headers),
    header(name) {
      const key = name.toLowerCase();
      const value = Object.hasOwn(request.headers, key) ? request.headers[key] : undefined;
      return Array.isArray(value) ? value.join(", ") : value;
    },
  };
}
