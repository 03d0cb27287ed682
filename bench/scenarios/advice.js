// A call with before and afterReturning advice, each of which looks at what it is given.
import {
  awaitingJob,
  callingJob,
  count,
  defineAsyncService,
  defineService,
  METHODS,
} from "../workload.js";

const callweave = (inPlace) => async (Service) => {
  const { afterReturning, aspect, before } = await import("callweave");
  const service = aspect(new Service(), { inPlace });
  before(service, "*", (call) => count(call.args[0]));
  afterReturning(service, "*", (_, result) => count(result));
  return service;
};

const advisers = {
  "callweave inPlace": callweave(true),
  "callweave proxy": callweave(false),
  async "ts-aspect"(Service) {
    const { addAspect, Advice } = await import("ts-aspect");
    const service = new Service();
    const first = { execute: (context) => count(context.functionParams[0]) };
    const last = { execute: ({ returnValue }) => (count(returnValue), returnValue) };
    for (const method of METHODS) {
      addAspect(service, method, Advice.Before, first);
      addAspect(service, method, Advice.AfterReturn, last);
    }
    return service;
  },
};

const syncAdvisers = {
  ...advisers,
  async meld(Service) {
    const { default: meld } = await import("meld");
    const service = new Service();
    meld(service, METHODS, { before: (first) => count(first), afterReturning: count });
    return service;
  },
  async "kaop-ts"(Service) {
    const { afterMethod, beforeMethod } = await import("kaop-ts");
    const decorators = [
      beforeMethod((meta) => count(meta.args[0])),
      afterMethod((meta) => count(meta.result)),
    ];
    for (const method of METHODS) {
      const descriptor = decorators.reduce(
        (current, decorate) => decorate(Service.prototype, method, current) ?? current,
        Object.getOwnPropertyDescriptor(Service.prototype, method),
      );
      Object.defineProperty(Service.prototype, method, descriptor);
    }
    return new Service();
  },
};

const asyncAdvisers = {
  ...advisers,
  async "@feathersjs/hooks"(Service) {
    const { hooks } = await import("@feathersjs/hooks");
    const hook = async (context, next) => {
      count(context.arguments[0]);
      await next();
      count(context.result);
    };
    return hooks(new Service(), Object.fromEntries(METHODS.map((method) => [method, [hook]])));
  },
};

const subjectsOf = (all, define, job) =>
  Object.fromEntries(
    Object.entries(all).map(([name, advise]) => [name, async () => job(await advise(define()))]),
  );

export const sync = {
  title: "Sync call, before + afterReturning",
  runsPerOperation: 2,
  subjects: subjectsOf(syncAdvisers, defineService, callingJob),
  comparisons: [
    { subject: "callweave inPlace", peer: "ts-aspect", timesAsFast: 3 },
    { subject: "callweave proxy", peer: "ts-aspect", timesAsFast: 1.5 },
    { subject: "callweave proxy", peer: "meld" },
    { subject: "callweave proxy", peer: "kaop-ts" },
  ],
};

export const async = {
  title: "Async call, before + afterReturning",
  runsPerOperation: 2,
  subjects: subjectsOf(asyncAdvisers, defineAsyncService, awaitingJob),
  comparisons: [
    { subject: "callweave proxy", peer: "ts-aspect", timesAsFast: 1.2 },
    { subject: "callweave proxy", peer: "@feathersjs/hooks", timesAsFast: 4 },
    { subject: "callweave inPlace", peer: "ts-aspect" },
  ],
};

export const unadvised = {
  title: "Proxied method with no advice or listener",
  runsPerOperation: 0,
  subjects: {
    callweave: async () => callingJob((await import("callweave")).aspect(new (defineService())())),
    // The least that a proxy which takes part in calls can do: one `get` trap that hands on.
    "bare Proxy": () =>
      callingJob(new Proxy(new (defineService())(), { get: (target, key) => target[key] })),
    "Proxy with no trap": () => callingJob(new Proxy(new (defineService())(), {})),
    "direct call": () => callingJob(new (defineService())()),
  },
  comparisons: [
    // Bun inlines the bare trap and the method behind it, and so leaves no proxy to compare with.
    { subject: "callweave", peer: "bare Proxy", timesTheCost: 1.5, notOn: "bun" },
    { subject: "callweave", peer: "Proxy with no trap" },
    { subject: "callweave", peer: "direct call" },
  ],
};

/** The same five bodies as plain functions, called by their own names. */
async function plainFunctions() {
  const { afterReturning, aspect, before } = await import("callweave");
  const base = 1;
  const [add, subtract, double, larger, remainder] = [
    (a, b) => a + b + base,
    (a, b) => a - b + base,
    (a) => a * 2 + base,
    (a, b) => (a > b ? a : b) + base,
    (a, b) => a % b + base,
  ].map((fn, index) => {
    const advised = aspect(fn, { name: METHODS[index] });
    before(advised, "*", (call) => count(call.args[0]));
    afterReturning(advised, "*", (_, result) => count(result));
    return advised;
  });
  return (operations) => {
    let sum = 0;
    for (let turn = 0; turn < operations / 5; turn++) {
      const a = turn & 1023;
      sum += add(a, 3) + subtract(a, 3) + double(a) + larger(a, 3) + remainder(a, 3);
    }
    return sum;
  };
}

async function advisedByBus() {
  const { afterReturning, aspect, before, createBus } = await import("callweave");
  const bus = createBus();
  before(bus, "*", (call) => count(call.args[0]));
  afterReturning(bus, "*", (_, result) => count(result));
  return callingJob(aspect(new (defineService())(), { bus, inPlace: true }));
}

export const reach = {
  title: "The same advice on plain functions, and on a bus",
  runsPerOperation: 2,
  subjects: {
    "on the object": sync.subjects["callweave inPlace"],
    "on functions": plainFunctions,
    "on the bus": advisedByBus,
  },
  comparisons: [
    { subject: "on functions", peer: "on the object", timesTheCost: 1 },
    // The two run the same code, so this allows for noise alone.
    { subject: "on the bus", peer: "on the object", timesTheCost: 1.1 },
  ],
};
