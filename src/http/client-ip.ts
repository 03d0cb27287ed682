import { type Address, parseAddress } from "./ip-address.ts";

const maxHops = 32;
/** Only the end is read: that is where proxies write, and a client cannot push their part out. */
const maxHeaderLength = 8192;

/** Who may speak for the client, and in which header. */
export interface Forwarding {
  readonly header: string;
  readonly isTrusted: (address: Address) => boolean;
}

/**
 * Walks back from the peer for as long as a trusted proxy vouches for the hop before it. What lies
 * further left is the client's own claim.
 */
export function clientIp(
  peer: string | undefined,
  readHeader: (name: string) => string | undefined,
  { header, isTrusted }: Forwarding,
): string | undefined {
  let client = parseAddress(peer ?? "");
  if (!client || !isTrusted(client)) return client?.text;
  // Split at every comma, so that a quote which a client leaves open cannot swallow later hops.
  const value = readHeader(header) ?? "";
  const hops = value.slice(-maxHeaderLength).split(",");
  if (value.length > maxHeaderLength) hops.shift();
  for (const hop of hops.slice(-maxHops).reverse()) {
    const address = parseAddress(withoutPort(header === "forwarded" ? forPart(hop) : hop.trim()));
    if (!address) break;
    client = address;
    if (!isTrusted(client)) break;
  }
  return client.text;
}

/** Of RFC 7239: `for="[2001:db8::1]:4711";proto=https`. */
function forPart(element: string): string {
  const pairs = element.split(";").map((pair) => pair.trim()).filter((pair) => /^for=/i.test(pair));
  return pairs.length === 1 ? pairs[0]!.slice(4).replace(/^"(.*)"$/, "$1") : "";
}

function withoutPort(node: string): string {
  const match = /^(?:\[([^\]]*)\](?::[\w.-]+)?|([\d.]+):[\w.-]+)$/.exec(node);
  return match?.[1] ?? match?.[2] ?? node;
}
