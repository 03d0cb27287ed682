import { createHash } from "node:crypto";

/** A number from 0 up to 1 that depends on its arguments alone, so that every process agrees. */
export const chance = (...keys) =>
  createHash("sha256").update(keys.join()).digest().readUInt32BE() / 2 ** 32;

const ROLLBACKS = ["throw", "catch a joined call's throw", "catch a failed statement"];

/** Transactions of one to five events, of which about one in seven rolls back. */
export function planTransactions({ seed, events }) {
  const plan = [];
  for (let left = events; left > 0; left -= plan.at(-1).size) {
    const size = Math.min(left, 1 + Math.floor(chance(seed, "size", left) * 5));
    plan.push({
      size,
      ending: ROLLBACKS[Math.floor(chance(seed, "ending", left) * 21)] ?? "commit",
    });
  }
  return plan;
}

/** Who is struck, at which transaction, and how many milliseconds after it begins. */
export function planBlows({ seed, kills }, transactions) {
  const victims = [...Array.from({ length: kills }, (_, index) => index % 3), "database"]
    .map((victim, index) => ({ victim, rank: chance(seed, "rank", index) }))
    .sort((first, second) => first.rank - second.rank);
  return victims.map(({ victim }, index) => ({
    victim,
    at: Math.floor(
      (index + 0.5 + chance(seed, "at", index) / 2) / (victims.length + 1) * transactions,
    ),
    delayMs: chance(seed, "delay", index) * 30,
  }));
}
