// What every subject does: five methods share the code path, so that none is inlined away.

export const METHODS = ["add", "subtract", "double", "larger", "remainder"];

/** A class of its own for each caller, since some subjects patch the prototype. */
export const defineService = () =>
  class Service {
    base = 1;
    add(a, b) {
      return a + b + this.base;
    }
    subtract(a, b) {
      return a - b + this.base;
    }
    double(a) {
      return a * 2 + this.base;
    }
    larger(a, b) {
      return (a > b ? a : b) + this.base;
    }
    remainder(a, b) {
      return a % b + this.base;
    }
  };

export const defineAsyncService = () =>
  class AsyncService {
    base = 1;
    async add(a, b) {
      return a + b + this.base;
    }
    async subtract(a, b) {
      return a - b + this.base;
    }
    async double(a) {
      return a * 2 + this.base;
    }
    async larger(a, b) {
      return (a > b ? a : b) + this.base;
    }
    async remainder(a, b) {
      return a % b + this.base;
    }
  };

/** Advice and listeners count their runs here, which shows that a subject did the work. */
export const tally = { runs: 0 };
export const count = (value) => void (tally.runs += value === undefined ? 0 : 1);

/** A job makes `operations` calls, five a turn, and returns the sum of their results. */
export const callingJob = (service) => (operations) => {
  let sum = 0;
  for (let turn = 0; turn < operations / 5; turn++) {
    const a = turn & 1023;
    sum += service.add(a, 3) + service.subtract(a, 3) + service.double(a) + service.larger(a, 3) +
      service.remainder(a, 3);
  }
  return sum;
};

export const awaitingJob = (service) => async (operations) => {
  let sum = 0;
  for (let turn = 0; turn < operations / 5; turn++) {
    const a = turn & 1023;
    sum += await service.add(a, 3) + await service.subtract(a, 3) + await service.double(a) +
      await service.larger(a, 3) + await service.remainder(a, 3);
  }
  return sum;
};
