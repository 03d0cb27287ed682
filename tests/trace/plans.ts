import fc from "fast-check";
import { aspect } from "callweave";
import { callRecorder } from "callweave/trace";
import { withClock } from "./shop.ts";

/** Random trees of calls. Each call takes some time, and may start all its children at once. */
export const plans = fc.array(
  fc.letrec((tie) => ({
    plan: fc.record({
      milliseconds: fc.nat(3),
      isAwaited: fc.boolean(),
      children: fc.oneof({ maxDepth: 3 }, fc.constant([]), fc.array(tie("plan"), { maxLength: 3 })),
    }),
  })).plan,
  { minLength: 1, maxLength: 3 },
);

/** Runs them in the scheduler's order. Unless `awaitsAll`, a call may end before its children. */
export function runPlans(scheduler, roots, { awaitsAll = false } = {}) {
  return withClock(async (advance) => {
    const recorder = callRecorder();
    const started = [];
    const pause = () => scheduler.schedule(Promise.resolve());
    const service = aspect({
      async run(path, plan) {
        await pause();
        advance(plan().milliseconds);
        const running = [];
        for (const [index, child] of plan().children.entries()) {
          running.push(service.run(`${path}.${index}`, () => child));
          if (child.isAwaited) await running.at(-1);
        }
        started.push(...running);
        await (awaitsAll ? Promise.all(running) : pause());
        advance(plan().milliseconds);
      },
    }, { name: "Plan", use: [recorder] });
    started.push(...roots.map((plan, index) => service.run(`${index}`, () => plan)));
    while (started.length) await scheduler.waitFor(started.pop());
    return recorder;
  });
}

export const flatten = (nodes) => nodes.flatMap((node) => [node, ...flatten(node.children)]);
