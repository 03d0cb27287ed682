import { aspect, createBus } from "callweave";
import { logCalls } from "callweave/log";

const levels = ["trace", "debug", "info", "warn", "error", "fatal"];

/** Makes the calls of a sample, each inside the one before, and returns what the log shows of them. */
export function logged(calls) {
  const bus = createBus();
  const lines = [];
  const logger = Object.fromEntries(levels.map((level) => [level, (line) => lines.unshift(line)]));
  logCalls(bus, { logger });

  function run(index) {
    if (index === calls.length) return;
    const { signature, args, result, error } = calls[index];
    const body = () => {
      run(index + 1);
      if (error) throw error;
      return result;
    };
    const target = new Function("$", `return {${signature}{return $()}}`)(body);
    try {
      aspect(target, { bus })[Object.keys(target)[0]](...args);
    } catch (thrown) {
      if (thrown !== error) throw thrown;
    }
  }
  run(0);
  return lines.map(({ args, result, error }) => ({ args: Object.values(args), result, error }));
}
