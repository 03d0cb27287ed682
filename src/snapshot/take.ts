import { learner } from "./harvest.ts";
import type { Secrets } from "./secrets.ts";
import type { Settings } from "./settings.ts";
import { Walk } from "./walk.ts";

/** Runs `read` on a new walk, and once more if it showed a value before it learnt to mask it. */
export function take<Result>(
  settings: Settings,
  secrets: Secrets,
  read: (walk: Walk) => Result,
): Result {
  const learn = learner(settings, secrets);
  const walk = new Walk(settings, secrets, learn);
  const result = read(walk);
  return walk.shown.hasLeaked() ? read(new Walk(settings, secrets, learn)) : result;
}
