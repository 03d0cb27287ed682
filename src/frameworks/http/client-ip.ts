import { isIP } from "node:net";
import ipaddr, { type IPv4, type IPv6 } from "ipaddr.js";

const maxHops = 32;
/** Only the end is read: that is where proxies write, and a client cannot push their part out. */
const maxHeaderLength = 8192;

/** The peer of a Unix socket, which has no address. It is also its entry in `trustedProxies`. */
export const unixSocket = "unix";

type Address = IPv4 | IPv6;
type Peer = Address | typeof unixSocket;

/** Which proxies may name the client, and in which header. */
export interface Forwarding {
  readonly header: string;
  readonly isTrusted: (peer: Peer) => boolean;
}

/** What is needed of a Node socket. */
export interface NodeSocket {
  readonly remoteAddress?: string | undefined;
  readonly server?: { readonly listening?: boolean; address?(): unknown } | null;
}

/** A closed TCP connection has no address either, so only its server can tell a Unix socket. */
export function peerOfSocket({ remoteAddress, server }: NodeSocket): string | undefined {
  if (remoteAddress) return remoteAddress;
  const address = server?.address?.();
  // The path is null where the socket was inherited as a file descriptor, as from systemd.
  if (typeof address === "string" || (address === null && server!.listening)) return unixSocket;
}

/**
 * Reads the forwarding header from the right, for as long as each hop is a trusted proxy. Entries
 * further left were written by the client, and prove nothing.
 */
export function clientIp(
  peerText: string | undefined,
  readHeader: (name: string) => string | undefined,
  { header, isTrusted }: Forwarding,
): string | undefined {
  const peer = peerText === unixSocket ? unixSocket : parseAddress(peerText ?? "");
  let client = peer === unixSocket ? undefined : peer;
  if (!peer || !isTrusted(peer)) return client?.toString();
  const value = readHeader(header) ?? "";
  const hops = splitFromEnd(value.slice(-maxHeaderLength), ",");
  if (value.length > maxHeaderLength) hops.pop();
  // An empty element of a list is no hop (RFC 9110, section 5.6.1).
  for (const hop of hops.filter(Boolean).slice(0, maxHops)) {
    const address = parseAddress(withoutPort(header === "forwarded" ? forPart(hop) : hop));
    if (!address) break;
    client = address;
    if (!isTrusted(client)) break;
  }
  return client?.toString();
}

/**
 * The trimmed parts between separators outside quotes, last first. Read from this end, a quote that
 * a client leaves open cannot swallow what the proxies wrote after it.
 */
function splitFromEnd(text: string, separator: string): string[] {
  const parts: string[] = [];
  let end = text.length;
  let isQuoted = false;
  for (let index = end - 1; index >= 0; index--) {
    // Within quotes, a quote after a backslash is escaped: the opening one follows `=`.
    if (text[index] === '"' && !(isQuoted && text[index - 1] === "\\")) isQuoted = !isQuoted;
    if (isQuoted || text[index] !== separator) continue;
    parts.push(text.slice(index + 1, end).trim());
    end = index;
  }
  return [...parts, text.slice(0, end).trim()];
}

/** Of RFC 7239: `for="[2001:db8::1]:4711";proto=https`. */
function forPart(element: string): string {
  const pairs = splitFromEnd(element, ";").filter((pair) => /^for=/i.test(pair));
  return pairs.length === 1 ? pairs[0]!.slice(4).replace(/^"(.*)"$/, "$1") : "";
}

function withoutPort(node: string): string {
  const match = /^(?:\[([^\]]*)\](?::[\w.-]+)?|([\d.]+):[\w.-]+)$/.exec(node);
  return match?.[1] ?? match?.[2] ?? node;
}

/** Reads a bare address, with no port or brackets. It drops a zone such as `%eth0`. */
function parseAddress(given: string): Address | undefined {
  const text = given.includes(":") ? given.replace(/%[\w.~-]+$/, "") : given;
  // ipaddr.js alone would read "010.1" as an address, and "::10.0.0.1" as 10.0.0.1.
  if (text.length > 45 || !isIP(text) || /^::\d+\./.test(text) || !ipaddr.isValid(text)) return;
  return ipaddr.process(text);
}

/** Reads an entry of `trustedProxies` into a test of membership. */
export function parseRange(range: string): ((peer: Peer) => boolean) | undefined {
  if (range === unixSocket) return (peer) => peer === unixSocket;
  const [, text = "", prefix] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(range) ?? [];
  const base = parseAddress(text);
  if (!base) return;
  // Counted from the end, since `::ffff:10.0.0.0/104` has become the IPv4 range `10.0.0.0/8`.
  const hostBits = prefix ? (text.includes(":") ? 128 : 32) - Number(prefix) : 0;
  const networkBits = (base.kind() === "ipv6" ? 128 : 32) - hostBits;
  if (hostBits < 0 || networkBits < 0) return;
  return (peer) =>
    peer !== unixSocket && peer.kind() === base.kind() && peer.match(base, networkBits);
}
