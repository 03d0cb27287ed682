// Reading a clock takes longer than all else in a call event, so `Date.now()` is asked only where
// its answer could have changed.

const realDateNow = Date.now;
const realPerformanceNow = performance.now;

let lastTime = 0;
/** These two are on the scale of `performance.now()`. */
let lastAskedAt = 0;
let holdsUntil = 0;

/** `Date.now()`, given what `clock.now()` has just said. */
export function timeAt(clock: Pick<Performance, "now">, now: number): number {
  const isReal = Date.now === realDateNow && clock.now === realPerformanceNow;
  if (isReal && now >= lastAskedAt && now < holdsUntil) return lastTime;
  const time = Date.now();
  // It ticked after it was last asked, so it stays for at least a millisecond from then.
  holdsUntil = isReal && time === lastTime + 1 ? lastAskedAt + 1 : 0;
  lastTime = time;
  lastAskedAt = now;
  return time;
}
