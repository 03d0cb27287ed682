import { aspect, createBus } from "callweave";
import { currentTransaction, transactional } from "callweave/aspects";

/** A database of strings, with a runner that notes what it does. */
export function memoryDatabase() {
  const rows = [];
  const log = [];
  async function runner(work) {
    const draft = [];
    log.push("begin");
    try {
      await work(draft);
    } catch (error) {
      log.push("rollback");
      throw error;
    }
    log.push("commit");
    rows.push(...draft);
  }
  return { rows, log, runner, write: (row) => currentTransaction(runner).push(row) };
}

/** A function that runs its argument as the transactional method `Service.run`. */
export function transactionOf(runner, options, bus) {
  const use = [transactional(runner, options)];
  return aspect({ run: async (work) => await work() }, { name: "Service", use, bus }).run;
}

export function watchedBus() {
  const errors = [];
  return { errors, bus: createBus({ onError: (error) => errors.push(error) }) };
}

/** A promise with an `open` method that resolves it. */
export function gate() {
  let open;
  return Object.assign(new Promise((resolve) => open = resolve), { open });
}

export const fail = (error = new Error("refused")) => {
  throw error;
};

/** Matches an error, or the cause of the one that Drizzle has put around it. */
export const refusal = (pattern) => (error) => pattern.test(`${error} ${error.cause}`);
