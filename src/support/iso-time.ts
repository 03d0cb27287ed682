// Formatting a Date costs as much as masking a small object, so it is done once for each second.
let lastSecond = NaN;
let lastText = "";

/** As `new Date(milliseconds).toISOString()`. */
export function isoTime(milliseconds: number): string {
  const whole = Math.trunc(milliseconds);
  const second = Math.floor(whole / 1000);
  if (second !== lastSecond) {
    lastText = new Date(whole).toISOString().slice(0, -4);
    lastSecond = second;
  }
  return `${lastText}${String(whole - second * 1000).padStart(3, "0")}Z`;
}
