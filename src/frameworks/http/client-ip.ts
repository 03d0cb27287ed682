import { isIP } from "node:net";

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
  return client.text;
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

/** An IP address, in its one usual spelling and as 128 bits, with IPv4 mapped into IPv6. */
interface Address {
  readonly text: string;
  readonly bits: bigint;
}

const mappedPrefix = 0xffffn;

/** Reads a bare address, with no port or brackets. A zone such as `%eth0` is dropped. */
function parseAddress(given: string): Address | undefined {
  const text = given.includes(":") ? given.replace(/%[\w.~-]+$/, "") : given;
  const version = text.length <= 45 && isIP(text);
  if (!version) return;
  // The URL parser gives the canonical form: lower case, shortest, and all in hexadecimal.
  const url = `http://[${version === 4 ? "::ffff:" : ""}${text}]`;
  if (!URL.canParse(url)) return;
  const canonical = new URL(url).hostname.slice(1, -1);
  const [head = [], tail = []] = canonical.split("::").map((half) => half ? half.split(":") : []);
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill("0"), ...tail];
  const bits = BigInt(`0x${groups.map((group) => group.padStart(4, "0")).join("")}`);
  if (bits >> 32n !== mappedPrefix) return { text: canonical, bits };
  return { text: [24n, 16n, 8n, 0n].map((shift) => (bits >> shift) & 255n).join("."), bits };
}

/** Reads an address or a CIDR range into a test of membership. */
export function parseRange(range: string): ((address: Address) => boolean) | undefined {
  const [, text = "", prefix] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(range) ?? [];
  const base = parseAddress(text);
  const width = text.includes(":") ? 128 : 32;
  const hostBits = BigInt(width - Number(prefix ?? width));
  if (!base || hostBits < 0n) return;
  // `::/0` must not take in IPv4 clients merely because they are mapped.
  const takesIpv4 = hostBits <= 32n;
  return ({ bits }) =>
    bits >> hostBits === base.bits >> hostBits && (takesIpv4 || bits >> 32n !== mappedPrefix);
}
