// Logging and auditing, each beside doing the same by hand.
import { fsyncSync, mkdtempSync, openSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { callingJob, count, defineService, tally } from "../workload.js";

class Accounts {
  register(user, password) {
    return { id: user.id, active: password.length > 0 };
  }
  login(user, password) {
    return { id: user.id, active: password.length > 1 };
  }
  confirm(user, password) {
    return { id: user.id, active: password.length > 2 };
  }
  unlock(user, password) {
    return { id: user.id, active: password.length > 3 };
  }
  close(user, password) {
    return { id: user.id, active: password.length > 4 };
  }
}
const METHODS = ["register", "login", "confirm", "unlock", "close"];

const accountsJob = (call) => (operations) => {
  let sum = 0;
  for (let id = 0; id < operations; id++) {
    sum +=
      call(METHODS[id % 5], { id, email: "user@example.com", roles: ["reader"] }, "correct-horse")
        .id;
  }
  return sum;
};

async function createLogger(settings) {
  const { Logger } = await import("tslog");
  const logger = new Logger({ type: "hidden", stack: { capture: "off" }, ...settings });
  // The line is made in full and then dropped, so that no terminal is measured.
  const write = (_, line) => count(line.includes("correct-horse") ? undefined : line);
  logger.attachTransport({ format: "json", write });
  return logger;
}

const disabled = (minLevel) => async () => {
  const [{ aspect }, { logCalls }] = await Promise.all([
    import("callweave"),
    import("callweave/log"),
  ]);
  const service = aspect(new (defineService())());
  logCalls(service, { logger: await createLogger({ minLevel }) });
  return callingJob(service);
};

export const quiet = {
  title: "logCalls at a disabled level",
  runsPerOperation: 0,
  subjects: {
    "only errors on": disabled("ERROR"),
    "every level off": disabled("FATAL"),
    async "empty listener"() {
      const { aspect, onCall } = await import("callweave");
      const service = aspect(new (defineService())());
      onCall(service, "*", { return() {} });
      return callingJob(service);
    },
  },
  comparisons: [
    { subject: "only errors on", peer: "empty listener", timesTheCost: 1.2 },
    { subject: "every level off", peer: "empty listener", timesTheCost: 1.2 },
  ],
};

export const log = {
  title: "A masked JSON log line",
  runsPerOperation: 1,
  subjects: {
    async logCalls() {
      const [{ aspect }, { logCalls }] = await Promise.all([
        import("callweave"),
        import("callweave/log"),
      ]);
      const accounts = aspect(new Accounts());
      logCalls(accounts, { logger: await createLogger() });
      return accountsJob((method, user, password) => accounts[method](user, password));
    },
    async "tslog by hand"() {
      const logger = await createLogger({ mask: { keys: ["password"] } });
      const accounts = new Accounts();
      return accountsJob((method, user, password) => {
        const startedAt = performance.now();
        const result = accounts[method](user, password);
        const durationMs = performance.now() - startedAt;
        logger.info(
          { name: "Accounts", method, args: { user, password }, result, durationMs },
          `Accounts.${method}`,
        );
        return result;
      });
    },
  },
  comparisons: [{ subject: "logCalls", peer: "tslog by hand", timesTheCost: 1.3 }],
};

function temporaryFile() {
  const folder = mkdtempSync(join(tmpdir(), "callweave-bench-"));
  process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
  return join(folder, "records.jsonl");
}

/** Both subjects have the records on disk after every thousand. */
const inGroups = (job, flush) => async (operations) => {
  let sum = 0;
  for (let done = 0; done < operations; done += 1000) {
    sum += job(1000);
    await flush();
    tally.runs += 1000;
  }
  return sum;
};

/** pino writes each line at once unless it is given a buffer. */
const pinoJob = (minLength) => async () => {
  const { default: pino } = await import("pino");
  const descriptor = openSync(temporaryFile(), "a");
  const destination = pino.destination({ dest: descriptor, sync: true, minLength });
  const logger = pino(
    { base: null, redact: ["args.password"] },
    destination,
  );
  const accounts = new Accounts();
  let sequence = 0;
  const job = accountsJob((method, user, password) => {
    const startedAt = performance.now();
    const result = accounts[method](user, password);
    logger.info({
      version: 1,
      sequence: ++sequence,
      name: "Accounts",
      method,
      args: { user, password },
      outcome: "return",
      result,
      durationMs: performance.now() - startedAt,
      hash: "0".repeat(64),
    });
    return result;
  });
  return inGroups(job, () => (destination.flushSync(), fsyncSync(descriptor)));
};

export const audit = {
  title: "Audit to a file, fsync included",
  runsPerOperation: 1,
  subjects: {
    async auditCalls() {
      const { aspect, createBus } = await import("callweave");
      const { auditCalls, openAuditFile } = await import("callweave/audit");
      const bus = createBus({ onError: (error) => (console.error(error), process.exit(1)) });
      const accounts = aspect(new Accounts(), { bus });
      auditCalls(bus, { store: await openAuditFile(temporaryFile()) });
      return inGroups(
        accountsJob((method, user, password) => accounts[method](user, password)),
        bus.drain,
      );
    },
    pino: pinoJob(0),
    "pino, buffered": pinoJob(8192),
  },
  comparisons: [{ subject: "auditCalls", peer: "pino", timesAsFast: 0.5 }, {
    subject: "auditCalls",
    peer: "pino, buffered",
  }],
};
