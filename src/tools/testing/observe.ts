import * as timers from "node:timers";
import * as v from "valibot";
import { compilePointcut, matchesGlob } from "../../core/internal.ts";
import { isKey, isString, type Key } from "../../core/values.ts";
import { isBus, watchBus } from "../../reach/internal.ts";
import { check, maxTimerMs, optionsOf, refusal, wholeNumber } from "../../support/options/mod.ts";
import { watcherOf } from "./bus-watcher.ts";
import { addUndelivered, hasDueDeliveries, isDurable, watchDurable } from "./deliveries.ts";
import { currentPositions, Recording, runAt } from "./recording.ts";
import { pathOf, showError, type Step, treeOf } from "./steps.ts";
import type { EventOf, Observation, Sources } from "./types.ts";

// Taken now, since a test may put fake timers in their place.
const { setTimeout, clearTimeout } = timers;

/** Less than the 5 seconds of Jest, Vitest and Bun, whose own error would not say what is stuck. */
const defaultTimeoutMs = 4000;
const pollMs = 10;
const maxListed = 10;

/** The options of {@link observe}. */
export interface ObserveOptions {
  /** When to give up, in real time. Default: 4,000. */
  timeoutMs?: number;
}

/**
 * Runs `work`, waits for the listeners and advised calls that it triggers on a bus, and returns an
 * {@link Observation}. Pass `[bus, durable]` to wait for durable deliveries too, except delayed
 * ones and retries.
 *
 * @remarks It follows the async context, so two that run at once see and wait for only their own
 * work. A nested one also counts towards the outer one. Durable deliveries may run in another
 * process. It gives up after 100,000 events and calls.
 *
 * @throws an `AggregateError` of the failures that went to an `onError`, or else the error of
 * `work`. After `timeoutMs`, it throws an error that lists what is still running.
 *
 * @param sources A bus, or a list of buses and of what `createDurable` returned.
 *
 * @example
 * ```ts
 * import { createBus } from "callweave";
 * import { observe } from "callweave/testing";
 *
 * const bus = createBus<{ "user.registered": string; "mail.sent": string }>();
 * bus.on("user.registered", async (name) => bus.emit("mail.sent", await name));
 *
 * const seen = await observe(bus, () => bus.emit("user.registered", "ada"));
 * console.log(seen.events("mail.*")); // [ { type: "mail.sent", payload: "ada" } ]
 * ```
 */
export function observe<const Source extends Sources, Result>(
  sources: Source,
  work: () => Result,
  options?: ObserveOptions,
): Promise<Observation<EventOf<Source>, Awaited<Result>>>;
export async function observe(
  given: Sources,
  work: () => unknown,
  options: ObserveOptions = {},
): Promise<unknown> {
  const sources = checkSources(given);
  if (typeof work !== "function") throw refusal("observe", "expected a function to run", work);
  const schema = optionsOf({ timeoutMs: v.optional(wholeNumber(1, maxTimerMs), defaultTimeoutMs) });
  const { timeoutMs } = check("observe", schema, options);

  let giveUp: (reason: string) => void;
  const givenUp = new Promise<never>((_resolve, reject) => {
    giveUp = (reason) => {
      reject(new Error(report(`Cannot observe the work: ${reason}`, recording)));
      recording.close();
    };
  });
  const recording = new Recording(sources, giveUp!);
  const undos = sources.map((source) =>
    isBus(source) ? watchBus(source, watcherOf(source)) : watchDurable(source, recording)
  );
  const timer = setTimeout(() => {
    giveUp(`after ${timeoutMs} ms (timeoutMs) it still waits for:\n${list(waitedFor(recording))}`);
  }, timeoutMs);

  try {
    const outcome = await Promise.race([givenUp, runToEnd(recording, work)]);
    if (recording.failures.length > 0) throw failureOf(recording, outcome);
    if (outcome.status === "rejected") throw outcome.reason;
    return observationOf(recording, outcome.value);
  } finally {
    recording.close();
    clearTimeout(timer);
    for (const undo of undos) undo();
  }
}

function checkSources(given: unknown): object[] {
  const sources = [...new Set([given].flat())];
  const rule = "expected what createBus() returned, or a list such as [bus, durable]";
  for (const source of sources) {
    if (!isBus(source) && !isDurable(source)) throw refusal("observe", rule, source);
  }
  if (!sources.some(isBus)) throw refusal("observe", rule, given);
  return sources as object[];
}

async function runToEnd(
  recording: Recording,
  work: () => unknown,
): Promise<PromiseSettledResult<unknown>> {
  const release = recording.hold(recording.root);
  const positions = [...currentPositions(), { recording, step: recording.root }];
  // The `await` is inside, so that a lazy query which `work` returns is run as part of it.
  const [outcome] = await Promise.allSettled([runAt(positions, async () => await work())]);
  release();
  while (recording.isOpen && !await hasEnded(recording));
  addUndelivered(recording);
  return outcome;
}

const sleep = (ms: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms));

/** Waits for what is pending now, and tells whether that was all. */
async function hasEnded(recording: Recording): Promise<boolean> {
  const { pending, tags } = recording;
  await Promise.all([...pending].map(({ done }) => done));
  // A chain of promises that nobody returned gets to run as far as it can without I/O.
  await sleep(0);
  if (pending.size > 0) return false;
  const stored = tags.size;
  if (await hasDueDeliveries(recording)) return sleep(pollMs).then(() => false);
  // The database's answer is out of date if more was set off meanwhile.
  return pending.size === 0 && tags.size === stored;
}

/** The innermost pending steps. Those around them are most likely waiting for these. */
function waitedFor(recording: Recording): string[] {
  const steps = new Set([...recording.pending].map(({ step }) => step));
  for (const step of addUndelivered(recording)) steps.add(step);
  const outer = new Set<Step>();
  for (let { parent } of steps) {
    for (; parent && !outer.has(parent); parent = parent.parent) outer.add(parent);
  }
  const paths = [...steps].filter((step) => !outer.has(step)).map(pathOf);
  return paths.length > 0 ? paths : ["the database of the durable listeners"];
}

function list(lines: string[]): string {
  const more = lines.length > maxListed ? [`and ${lines.length - maxListed} more`] : [];
  return [...lines.slice(0, maxListed), ...more].map((line) => `- ${line}`).join("\n");
}

const report = (summary: string, { root }: Recording): string => `${summary}\n\n${treeOf(root)}`;

function failureOf(recording: Recording, outcome: PromiseSettledResult<unknown>): AggregateError {
  const { failures, root } = recording;
  const all = outcome.status === "rejected"
    ? [...failures, { step: root, error: outcome.reason }]
    : failures;
  const heading = failures.length === 1 ? "A listener" : `${failures.length} listeners`;
  const lines = all.map(({ step, error }) => `${pathOf(step)}: ${showError(error)}`);
  const errors = all.map(({ error }) => error);
  // Not every test runner prints `errors`, and the cause shows where the first was thrown.
  return new AggregateError(errors, report(`${heading} failed:\n${list(lines)}`, recording), {
    cause: errors[0],
  });
}

function observationOf(recording: Recording, result: unknown): unknown {
  const events = [...recording.events];
  const calls = recording.calls.flatMap(({ end }) => end ?? []);
  const text = (): string => treeOf(recording.root);
  const methods = {
    events(topics: Key | Key[] = "*") {
      const wanted = [topics].flat();
      if (!wanted.every(isKey)) {
        throw refusal("select events", "expected a name, a glob or a list of them", topics);
      }
      return events.filter(({ type }) => wanted.some((topic) => hears(topic, type)));
    },
    calls(names: string | string[] = "*") {
      if (![names].flat().every(isString)) {
        throw refusal("select calls", "expected a name, a glob or a list of them", names);
      }
      const selects = compilePointcut(names);
      return calls.filter((call) => selects({ ...call, tags: [], methodTags: [] }));
    },
  };
  return Object.defineProperties({ result, ...methods }, {
    toString: { value: text },
    [Symbol.for("nodejs.util.inspect.custom")]: { value: text },
  });
}

const hears = (topic: Key, type: Key): boolean =>
  topic === "*" || topic === type || isString(topic) && isString(type) && matchesGlob(topic, type);
