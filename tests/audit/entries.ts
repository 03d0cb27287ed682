export const key = "a key of sixteen bytes or more";
export const otherKey = "another key that is long enough";

export const at = (second) => new Date(Date.UTC(2030, 0, 31, 9, 0, second)).toISOString();

export const call = (more = {}) => ({
  time: at(0),
  name: "UserService",
  method: "register",
  args: { email: "user@example.com" },
  outcome: "return",
  durationMs: 1,
  ...more,
});

export const calls = (count, more = () => ({})) =>
  Array.from({ length: count }, (_, index) => call({ args: { index }, ...more(index) }));

/** Record 1 at second 1, and so on. */
export const timed = (count, more = () => ({})) =>
  calls(count, (index) => ({ time: at(index + 1), ...more(index) }));
