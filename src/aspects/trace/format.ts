import { cut, formatEntries, formatValue, printable } from "../../support/snapshot/internal.ts";
import type { Json } from "../../support/snapshot/mod.ts";

/** Arguments by parameter name. */
export type Arguments = Record<string, Json>;

const maxNameLength = 200;
const maxValueLength = 200;
const maxArgumentsLength = 1000;

/** A name or label as text for one line. */
export const showName = (name: string): string => printable(cut(name, maxNameLength));

export const showMethod = ({ name, method }: { name: string; method: string }): string =>
  method ? `${showName(name)}.${showName(method)}` : showName(name);

export const showValue = (value: Json): string =>
  printable(cut(formatValue(value), maxValueLength));

/** `Cart.add(sku: "A-7", password: ***)`. One long argument does not push out the others. */
export function showCall(call: { name: string; method: string; args?: Arguments }): string {
  const entries = Object.entries(call.args ?? {})
    .map(([name, value]) => cut(formatEntries({ [name]: value }), maxValueLength));
  const args = call.args ? cut(entries.join(", "), maxArgumentsLength) : "…";
  return `${showMethod(call)}(${printable(args)})`;
}

export const showDuration = (milliseconds: number): string =>
  `${milliseconds >= 100 ? Math.round(milliseconds) : Number(milliseconds.toPrecision(3))} ms`;

/** The parts of an error's snapshot. Anything may be thrown, so each may be missing. */
export function partsOfError(error: Json): { name?: string; message: string; stack?: string } {
  const { name, message, stack } = Object(error) as Record<string, unknown>;
  const text = (part: unknown) => typeof part === "string" ? part : undefined;
  return {
    name: text(name),
    message: text(message) ?? text(error) ?? formatValue(error),
    stack: text(stack),
  };
}
