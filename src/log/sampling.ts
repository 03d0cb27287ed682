/** Picks calls by a hash of their id, so a call's start and end agree with nothing stored. */
export function createSampler(rate: number): (callId: number) => boolean {
  if (rate === 1) return () => true;
  const seed = Math.random() * 2 ** 32;
  return (callId) => {
    let hash = callId ^ seed;
    hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
    hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
    return ((hash ^ (hash >>> 16)) >>> 0) / 2 ** 32 < rate;
  };
}
