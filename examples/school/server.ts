import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { getRequestListener } from "@hono/node-server";
import type { Closer } from "./closer.ts";

const graceMs = 15_000;

/** Serves on loopback, on any runtime, and gives the URL. */
export async function listen(
  handler: (request: Request) => Promise<Response>,
  port: number,
  closer: Closer,
): Promise<string> {
  const server = createServer(getRequestListener(handler, { overrideGlobalObjects: false }));
  await once(server.listen(port, "127.0.0.1"), "listening");
  closer.add(async () => {
    // Requests in progress may finish, but their connections must not wait for another.
    const sweep = setInterval(() => server.closeIdleConnections(), 100);
    const deadline = setTimeout(() => server.closeAllConnections(), graceMs);
    await new Promise((done) => server.close(done));
    clearInterval(sweep);
    clearTimeout(deadline);
  });
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}
