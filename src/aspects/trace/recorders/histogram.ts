/** Each bucket is this much wider than the last, so its middle is within 1% of all that it holds. */
const growth = 1.01 / 0.99;
/** From a nanosecond to 32 years, that makes at most 2,073 buckets. */
const smallestMs = 1e-6;
const largestMs = 1e12;

/** Percentiles of any number of durations, in bounded memory. */
export class Histogram {
  readonly #buckets = new Map<number, number>();
  count = 0;
  min: number = Infinity;
  max = 0;

  add(milliseconds: number): void {
    const bucket = milliseconds < smallestMs
      ? -Infinity
      : Math.ceil(Math.log(Math.min(milliseconds, largestMs)) / Math.log(growth));
    this.#buckets.set(bucket, (this.#buckets.get(bucket) ?? 0) + 1);
    this.count++;
    this.min = Math.min(this.min, milliseconds);
    this.max = Math.max(this.max, milliseconds);
  }

  /** By nearest rank: the smallest duration that `percent` of all do not exceed. */
  percentile(percent: number): number {
    let rank = Math.ceil(percent * this.count / 100);
    for (const bucket of Float64Array.from(this.#buckets.keys()).sort()) {
      rank -= this.#buckets.get(bucket)!;
      if (rank > 0) continue;
      return Math.min(Math.max(2 * growth ** bucket / (growth + 1), this.min), this.max);
    }
    return 0;
  }
}
