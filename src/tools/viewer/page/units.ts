/** Microseconds, to three digits or so. A negative time stands for one that is not known. */
export function timeText(time: number): string {
  if (time < 0) return "–";
  if (time < 1000) return `${Math.round(time)} µs`;
  const [value, unit] = time < 999_500 ? [time / 1000, "ms"] : [time / 1e6, "s"];
  return `${value.toFixed(value < 10 ? 2 : value < 100 ? 1 : 0)} ${unit}`;
}

/** A point in time, with as many digits as it takes to tell it from one that is `step` away. */
export function instantText(time: number, step: number): string {
  const [power, unit] = step >= 5e5 || time >= 1e6 ? [6, "s"] : [3, "ms"];
  const digits = Math.min(power, Math.max(0, power - Math.floor(Math.log10(step))));
  return `${(time / 10 ** power).toFixed(digits)} ${unit}`;
}

export function countText(count: number): string {
  return count.toLocaleString("en");
}

/** The part of a label to show in a small space: the method, or the class for a constructor. */
export function fittedLabel(label: string, letters: number): string {
  if (label.length <= letters) return label;
  const [, owner, method = label] = /^(.*)\.(.+)$/.exec(label) ?? [];
  return method === "constructor" ? `new ${owner}` : method;
}
