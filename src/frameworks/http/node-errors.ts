import { type Rendered, staleHeaders } from "./envelope.ts";
import type { NodeRequest, NodeResponse } from "./node-requests.ts";

/** Where a server keeps the headers of its response. */
type HeaderStore = Pick<NodeResponse, "getHeader" | "setHeader" | "removeHeader">;

/** Sets the headers of an error's response. It gives `false` if it is too late to send one. */
export function prepareError(
  { failure, headers }: Rendered,
  request: NodeRequest,
  response: NodeResponse,
  store: HeaderStore = response,
): boolean {
  if (response.headersSent) {
    // A broken connection tells the client that the body is not whole.
    if (!response.writableEnded) response.destroy();
    return false;
  }
  // An upload that nobody reads any more would block the connection.
  request.unpipe?.();
  request.resume?.();
  for (const name of staleHeaders(failure, store.getHeader?.("cache-control"))) {
    store.removeHeader(name);
  }
  headers.forEach((value, name) =>
    store.setHeader(name, name === "set-cookie" ? headers.getSetCookie() : value)
  );
  return true;
}
