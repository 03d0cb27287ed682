import { callingJob, count, defineService, METHODS, tally } from "../workload.js";

const TYPES = ["user.registered", "user.removed", "order.paid", "order.shipped", "mail.sent"];

const createBus = async () => (await import("callweave")).createBus();

const emittingJob = (makeEmitter) => async () => {
  const emitter = await makeEmitter();
  for (const type of TYPES) {
    emitter.on(type, (event) => count(event.id));
    emitter.on(type, (event) => count(event.total));
    emitter.on(type, (event) => count(event));
  }
  return (operations) => {
    for (let index = 0; index < operations; index++) {
      emitter.emit(TYPES[index % 5], { id: index, total: 3 });
    }
    return tally.runs;
  };
};

export const emit = {
  title: "emit to 3 listeners",
  runsPerOperation: 3,
  subjects: {
    callweave: emittingJob(createBus),
    mitt: emittingJob(async () => (await import("mitt")).default()),
    eventemitter3: emittingJob(async () => new (await import("eventemitter3")).EventEmitter()),
    "node:events": emittingJob(async () => new (await import("node:events")).EventEmitter()),
    tseep: emittingJob(async () => new (await import("tseep")).EventEmitter()),
  },
  comparisons: [
    { subject: "callweave", peer: "mitt", timesAsFast: 1.5 },
    { subject: "callweave", peer: "eventemitter3", timesAsFast: 1 },
    { subject: "callweave", peer: "node:events" },
    { subject: "callweave", peer: "tseep" },
  ],
};

const namesOf = (total) => Array.from({ length: total }, (_, index) => `order.${index}`);

const amongTopics = (makeEmitter, total) => async () => {
  const emitter = await makeEmitter();
  const types = namesOf(total);
  for (const type of types) emitter.on(type, (event) => count(event.id));
  let turn = 0;
  return (operations) => {
    for (let id = 0; id < operations; id++) emitter.emit(types[turn++ % total], { id });
    return tally.runs;
  };
};

export const topics = {
  title: "emit to each of 10,000 topics in turn",
  runsPerOperation: 1,
  subjects: {
    callweave: amongTopics(createBus, 10_000),
    mitt: amongTopics(async () => (await import("mitt")).default(), 10_000),
  },
  comparisons: [{ subject: "callweave", peer: "mitt", timesAsFast: 1 }],
};

const replying = (total) => async () => {
  const bus = await createBus();
  for (const type of namesOf(total)) bus.on(type, count);
  let turn = 0;
  return (operations) => {
    for (let index = 0; index < operations; index++) {
      const type = `reply.${turn++}`;
      const undo = bus.on(type, count);
      bus.emit(type, index);
      undo();
    }
    return tally.runs;
  };
};

export const churn = {
  title: "on, emit and undo on a new topic, beside others",
  runsPerOperation: 1,
  subjects: { "100,000 topics": replying(100_000), "100 topics": replying(100) },
  comparisons: [{ subject: "100,000 topics", peer: "100 topics" }],
};

const undoing = (total) => async () => {
  const bus = await createBus();
  const listen = () => bus.on("tick", () => {});
  const undos = Array.from({ length: total }, listen);
  let turn = 0;
  return (operations) => {
    for (let index = 0; index < operations; index++, turn++) {
      undos[turn % total]();
      undos[turn % total] = listen();
    }
    return turn;
  };
};

export const undo = {
  title: "Undoing a topic's oldest listener, and adding one",
  runsPerOperation: 0,
  subjects: { "100,000 listeners": undoing(100_000), "100 listeners": undoing(100) },
  comparisons: [{ subject: "100,000 listeners", peer: "100 listeners" }],
};

const listening = (inPlace) => async () => {
  const { aspect, onCall } = await import("callweave");
  const service = aspect(new (defineService())(), { inPlace });
  onCall(service, "*", { return: (event) => count(event.result) });
  return callingJob(service);
};

/** With the id, time and duration that a call event has. */
async function emittingFromAdvice() {
  const { addAspect, Advice } = await import("ts-aspect");
  const emitter = (await import("mitt")).default();
  emitter.on("call:return", (event) => count(event.result));
  const service = new (defineService())();
  let id = 0;
  const start = {
    execute(context) {
      context.time = Date.now();
      context.startedAt = performance.now();
    },
  };
  const end = {
    execute(
      { target, methodName: method, functionParams: args, returnValue: result, time, startedAt },
    ) {
      const durationMs = performance.now() - startedAt;
      emitter.emit("call:return", { id: ++id, time, target, method, args, result, durationMs });
      return result;
    },
  };
  for (const method of METHODS) {
    addAspect(service, method, Advice.Before, start);
    addAspect(service, method, Advice.AfterReturn, end);
  }
  return callingJob(service);
}

export const listener = {
  title: "A call with one return listener",
  runsPerOperation: 1,
  subjects: {
    "callweave proxy": listening(false),
    "callweave inPlace": listening(true),
    "ts-aspect on mitt": emittingFromAdvice,
  },
  comparisons: [
    { subject: "callweave proxy", peer: "ts-aspect on mitt", timesAsFast: 1.2 },
    { subject: "callweave inPlace", peer: "ts-aspect on mitt" },
  ],
};

/** The same ten objects are called either way, so that only the size of the bus differs. */
const amongObjects = (total) => async () => {
  const { aspect, createBus, onCall } = await import("callweave");
  const bus = createBus();
  const Service = defineService();
  const jobs = Array.from({ length: total }, () => {
    const service = aspect(new Service(), { bus });
    onCall(service, "*", { return: (event) => count(event.result) });
    return callingJob(service);
  });
  for (const job of jobs) job(5);
  return (operations) => jobs.slice(0, 10).reduce((sum, job) => sum + job(operations / 10), 0);
};

export const crowd = {
  title: "A call among advised objects with their own listeners on one bus",
  runsPerOperation: 1,
  subjects: { "1,000 objects": amongObjects(1000), "10 objects": amongObjects(10) },
  comparisons: [{ subject: "1,000 objects", peer: "10 objects", timesTheCost: 1.2 }],
};
