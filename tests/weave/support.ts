import assert from "node:assert/strict";
import { around, createBus } from "callweave";
import { weave } from "callweave/weave";
import { rewrite } from "../../src/weaving/rewriter/mod.ts";
import { watch } from "../../src/weaving/weave/internal.ts";

/** Runs the body of a function, which is sloppy unless it says otherwise. */
export const evaluate = (code, names = {}) =>
  new Function(...Object.keys(names), code)(...Object.values(names));

export function woven(source, options = {}) {
  const { code, problem } = rewrite(source, { path: "app.js", ...options });
  assert.equal(problem, undefined);
  return code;
}

export const load = (source, options, names) => evaluate(woven(source, options), names);

/** Calls `use` with a bus that woven code has joined. A failure that it reports fails the test. */
export async function onWovenBus(use) {
  const errors = [];
  const bus = createBus({ onError: (error) => errors.push(error) });
  const undo = weave(bus);
  try {
    const result = await use(bus, errors);
    assert.deepEqual(errors, []);
    return result;
  } finally {
    undo();
  }
}

/** Advice on every function, under every name, that only proceeds. It notes each in `seen`. */
export function passThrough(bus, functions, seen = []) {
  const names = functions.map(({ name }) => name);
  around(bus, ["*", Symbol.iterator, Symbol.asyncIterator, ...names.filter(isName)], (call, go) => {
    seen.push(String(call.method));
    return go();
  }, { required: false });
}

const isName = (name) => /^[\w$#]+$/.test(name);

/** Calls `use` under a watcher that checks that calls nest. It gets the names of those that began. */
export async function whileWatching(use) {
  const [entered, stack, faults] = [[], [], []];
  const pop = (frame) => stack.pop() === frame || faults.push(frame.name);
  const undo = watch({
    enter: ({ name }) => (entered.push(name), stack[stack.push({ name }) - 1]),
    resume: (frame) => stack.push(frame),
    pause: pop,
    exit: pop,
  });
  try {
    const result = await use(entered);
    assert.deepEqual({ faults, stack }, { faults: [], stack: [] });
    return result;
  } finally {
    undo();
  }
}

/** What a program passes to `log`, and how it ends. */
export async function outputOf(code) {
  const output = [];
  try {
    output.push(await evaluate(code, { log: (...values) => (output.push(values), values.at(-1)) }));
  } catch (error) {
    output.push(`threw ${error.name}`);
  }
  return output;
}

/**
 * Checks that a program does the same plain, woven, advised and watched, and that advice and the
 * watcher see the same calls. `compile` gets each version before it runs.
 */
export async function assertUnchanged(source, { path = "app.js", compile = (code) => code } = {}) {
  const expected = await outputOf(compile(source));
  const { code, functions, skipped, problem } = rewrite(source, { path });
  assert.deepEqual({ skipped, problem }, { skipped: [], problem: undefined });
  const lineCount = (text) => text.split("\n").length;
  if (functions.length > 0) assert.equal(lineCount(code), lineCount(source) + 2);

  const [compiled, advised] = [compile(code), []];
  assert.deepEqual(await outputOf(compiled), expected, "with no bus");
  await onWovenBus(async (bus) => {
    assert.deepEqual(await outputOf(compiled), expected, "with no advice");
    passThrough(bus, functions, advised);
    assert.deepEqual(await outputOf(compiled), expected, "with advice");
  });
  const watchable = compile(woven(source, { path, watch: true }));
  assert.deepEqual(await outputOf(watchable), expected, "with no watcher");
  const watched = await whileWatching(async (entered) => {
    assert.deepEqual(await outputOf(watchable), expected, "with a watcher");
    return entered;
  });
  return { expected, advised, watched };
}
