import { isIP } from "node:net";

/** An IP address, in its one usual spelling and as 128 bits, with IPv4 mapped into IPv6. */
export interface Address {
  readonly text: string;
  readonly bits: bigint;
}

const mappedPrefix = 0xffffn;

/** Reads a bare address, with no port or brackets. A zone such as `%eth0` is dropped. */
export function parseAddress(given: string): Address | undefined {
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
