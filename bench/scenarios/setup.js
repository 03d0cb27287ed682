// Advising a new object, as a server might for each request.
import { count } from "../workload.js";

export class Wide {}
export const NAMES = Array.from({ length: 20 }, (_, index) => `method${index}`);
for (const name of NAMES) {
  const { [name]: value } = {
    [name](input) {
      return input;
    },
  };
  Object.defineProperty(Wide.prototype, name, { value, writable: true, configurable: true });
}

const makers = {
  async callweave() {
    const { aspect, createBus } = await import("callweave");
    const options = { bus: createBus() };
    return () => aspect(new Wide(), options);
  },
  async "callweave with advice"() {
    const { aspect } = await import("callweave");
    const options = { use: [{ before: (call) => count(call.args[0]) }] };
    return () => aspect(new Wide(), options);
  },
  async "ts-aspect"() {
    const { addAspect, Advice } = await import("ts-aspect");
    const first = { execute: (context) => count(context.functionParams[0]) };
    return () => {
      const service = new Wide();
      for (const name of NAMES) addAspect(service, name, Advice.Before, first);
      return service;
    };
  },
};

const subjectsOf = (names, use) =>
  Object.fromEntries(names.map((name) => [name, async () => {
    const make = await makers[name]();
    return (operations) => {
      let sum = 0;
      for (let index = 0; index < operations; index++) sum += use(make(), index);
      return sum;
    };
  }]));

export const setup = {
  title: "Advising a 20-method instance",
  runsPerOperation: 0,
  subjects: subjectsOf(Object.keys(makers), (service) => typeof service === "object" ? 1 : 0),
  comparisons: [{ subject: "callweave", peer: "ts-aspect", timesAsFast: 1 }, {
    subject: "callweave with advice",
    peer: "ts-aspect",
    timesAsFast: 1,
  }],
};

export const request = {
  title: "Advising a 20-method instance, and calling one method",
  runsPerOperation: 1,
  subjects: subjectsOf(
    ["callweave with advice", "ts-aspect"],
    (service, index) => service[NAMES[index % 5]](1),
  ),
  comparisons: [{ subject: "callweave with advice", peer: "ts-aspect", timesAsFast: 1 }],
};
