// What withContext and currentContext cost, as ratios to a bare AsyncLocalStorage that does the same.
// npm run build && node bench/context.js [another build of callweave/context to compare]
import { AsyncLocalStorage } from "node:async_hooks";
import process from "node:process";

const ROUNDS = 60;
const OPERATIONS = 5000;

const storage = new AsyncLocalStorage();
const subjects = {
  AsyncLocalStorage: {
    withContext: (values, work) =>
      storage.run(Object.freeze({ ...storage.getStore(), ...values }), work),
    currentContext: () => storage.getStore(),
  },
  callweave: await import("callweave/context"),
  ...process.argv[2] && { other: await import(process.argv[2]) },
};

/** Each gives the number of operations that saw the right actor. */
const scenarios = {
  sync({ withContext, currentContext }) {
    let seen = 0;
    for (let index = 0; index < OPERATIONS; index++) {
      if (withContext({ actor: "ada" }, currentContext).actor === "ada") seen++;
    }
    return seen;
  },
  async async({ withContext, currentContext }) {
    let seen = 0;
    const work = async () => currentContext();
    for (let index = 0; index < OPERATIONS; index++) {
      if ((await withContext({ actor: "ada" }, work)).actor === "ada") seen++;
    }
    return seen;
  },
};

for (const [title, scenario] of Object.entries(scenarios)) {
  const fastest = {};
  for (let round = 0; round < ROUNDS; round++) {
    for (const [name, subject] of Object.entries(subjects)) {
      const startedAt = performance.now();
      const seen = await subject.withContext({ requestId: "r1" }, () => scenario(subject));
      if (seen !== OPERATIONS) throw new Error(`${name} lost the context`);
      const nanoseconds = (performance.now() - startedAt) * 1e6 / OPERATIONS;
      fastest[name] = Math.min(fastest[name] ?? Infinity, nanoseconds);
    }
  }
  const figures = Object.entries(fastest).map(([name, time]) =>
    `${name} ${time.toFixed(0)} ns (${(time / fastest.AsyncLocalStorage).toFixed(2)})`
  );
  console.log(`${title}, fastest of ${ROUNDS} rounds: ${figures.join(", ")}`);
}
