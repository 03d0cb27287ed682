// SHA-256 (FIPS 180-4) and HMAC (RFC 2104), for Deno only. There each `node:crypto` hash, the one-shot
// `hash` included, is a native object that just a full garbage collection frees, so verifying a million
// signed records would pass 150 MB. Tests hold it to the results of `node:crypto`.
import { Buffer } from "node:buffer";

const BLOCK = 64;

const rotate = (word: number, bits: number): number => word >>> bits | word << 32 - bits;

/** The first 32 bits of the fraction in a root of each of the first primes. */
function constants(count: number, root: (prime: number) => number): Int32Array {
  const primes: number[] = [];
  for (let next = 2; primes.length < count; next++) {
    if (primes.every((prime) => next % prime)) primes.push(next);
  }
  return Int32Array.from(primes, (prime) => root(prime) % 1 * 2 ** 32);
}

function compress(state: Int32Array, words: Int32Array, rounds: Int32Array): void {
  let a = state[0]!, b = state[1]!, c = state[2]!, d = state[3]!;
  let e = state[4]!, f = state[5]!, g = state[6]!, h = state[7]!;
  for (let index = 16; index < 64; index++) {
    const early = words[index - 15]!, late = words[index - 2]!;
    words[index] = words[index - 16]! + (rotate(early, 7) ^ rotate(early, 18) ^ early >>> 3) +
      words[index - 7]! + (rotate(late, 17) ^ rotate(late, 19) ^ late >>> 10);
  }
  for (let index = 0; index < 64; index++) {
    const first = h + (rotate(e, 6) ^ rotate(e, 11) ^ rotate(e, 25)) + (e & f ^ ~e & g) +
        rounds[index]! + words[index]! | 0;
    const second = (rotate(a, 2) ^ rotate(a, 13) ^ rotate(a, 22)) + (a & b ^ a & c ^ b & c) | 0;
    h = g, g = f, f = e, e = d + first | 0, d = c, c = b, b = a, a = first + second | 0;
  }
  state[0]! += a, state[1]! += b, state[2]! += c, state[3]! += d;
  state[4]! += e, state[5]! += f, state[6]! += g, state[7]! += h;
}

/** Gives a function from a text to its SHA-256, or with a key its HMAC-SHA-256, in hex. */
export function createSha256(key?: Uint8Array): (text: string) => string {
  const rounds = constants(64, Math.cbrt);
  const initial = constants(8, Math.sqrt);
  const state = new Int32Array(8);
  const words = new Int32Array(64);
  const encoder = new TextEncoder();
  let bytes = Buffer.alloc(0);
  let view = new DataView(bytes.buffer);

  function reserve(length: number): void {
    if (bytes.length >= length + 2 * BLOCK) return;
    bytes = Buffer.alloc(length + 2 * BLOCK);
    view = new DataView(bytes.buffer, bytes.byteOffset);
  }

  function absorb(start: Int32Array, length: number): void {
    state.set(start);
    for (let offset = 0; offset < length; offset += BLOCK) {
      for (let index = 0; index < 16; index++) words[index] = view.getInt32(offset + 4 * index);
      compress(state, words, rounds);
    }
  }

  /** Replaces the message in `bytes` by its digest. Every `start` but the initial one is a block in. */
  function digest(start: Int32Array, length: number): void {
    const padded = Math.ceil((length + 9) / BLOCK) * BLOCK;
    bytes[length] = 0x80;
    for (let index = length + 1; index < padded; index++) bytes[index] = 0;
    // Four bytes hold the count of bits, as no line comes near 512 MiB.
    view.setUint32(padded - 4, 8 * (length + (start === initial ? 0 : BLOCK)));
    absorb(start, padded);
    for (let index = 0; index < 8; index++) view.setInt32(4 * index, state[index]!);
  }

  function afterKey(key: Uint8Array, pad: number): Int32Array {
    reserve(key.length);
    bytes.fill(0).set(key);
    if (key.length > BLOCK) {
      digest(initial, key.length);
      bytes.fill(0, 32);
    }
    for (let index = 0; index < BLOCK; index++) bytes[index]! ^= pad;
    absorb(initial, BLOCK);
    return state.slice();
  }

  const inner = key && afterKey(key, 0x36);
  const outer = key && afterKey(key, 0x5c);
  return (text) => {
    reserve(3 * text.length);
    digest(inner ?? initial, encoder.encodeInto(text, bytes).written);
    if (outer) digest(outer, 32);
    return bytes.toString("hex", 0, 32);
  };
}
