import { printable } from "../../support/snapshot/internal.ts";

/** One piece of advice, or one listener, on a method. */
export interface ExplainedStep {
  /** The name of the aspect or of its function. Empty where it has none. */
  readonly name: string;
  /** `"around"`, `"before"` and so on, or `"start"`, `"return"` and `"throw"`. */
  readonly kinds: readonly string[];
  /** Its pointcut, as text. */
  readonly pointcut: string;
  /** The order that it was registered with. */
  readonly order: number;
  /** Whether it is decided call by call, as with `args`, `cflow` or a filter. */
  readonly conditional: boolean;
  /** Where it was registered, if not on the object itself: `"bus"`, or the name of a deep object. */
  readonly from?: string;
  /** Present on a listener of `durable.onCall`. */
  readonly durable?: true;
}

/** One listener, on one topic. */
export interface ExplainedListener {
  /** An event's name or symbol, or a glob. */
  readonly topic: string | symbol;
  /** The name of its function, or that of a durable listener. Empty where it has none. */
  readonly name: string;
  /** The order that it was registered with. */
  readonly order: number;
  /** Present on a durable listener. */
  readonly durable?: true;
}

/** A method, with all that applies to it. */
export interface ExplainedMethod {
  /** The method's name or symbol. */
  readonly method: string | symbol;
  /** The method's own tags. */
  readonly methodTags: readonly string[];
  /** Outermost first. */
  readonly advice: readonly ExplainedStep[];
  /** In the order in which they are told. */
  readonly listeners: readonly ExplainedStep[];
}

/** What {@link explain} returns for an object. It prints as a table. */
export interface Explanation {
  /** The advised object's name. It is known from its methods, so it is empty where there are none. */
  readonly name: string;
  /** The advised object's tags. */
  readonly tags: readonly string[];
  /** Every method that a wildcard reaches, and the others where something names them. */
  readonly methods: readonly ExplainedMethod[];
  /** The table. */
  toString(): string;
}

/** What {@link explain} returns for a bus. It prints as a table. */
export interface BusExplanation {
  /** The listeners of events, durable ones included, sorted by topic. */
  readonly events: readonly ExplainedListener[];
  /** Outermost first. */
  readonly advice: readonly ExplainedStep[];
  /** The listeners of calls, in the order in which they are told. */
  readonly listeners: readonly ExplainedStep[];
  /** The advice that has selected no method of any object on the bus so far. */
  readonly unmatched: readonly ExplainedStep[];
  /**
   * A Mermaid flowchart, with an arrow from each topic or pointcut to whoever hears or advises it.
   * A durable listener is a cylinder, and advice a hexagon. Past 400 arrows or 40,000 characters, a
   * box says how many are left out.
   */
  toMermaid(): string;
  /** The table. */
  toString(): string;
}

const withTags = (name: string, tags: readonly string[]): string =>
  printable([name, ...tags.map((tag) => `@${tag}`)].join(" "));

export const roleOf = ({ durable }: { durable?: true }): "durable" | "listener" =>
  durable ? "durable" : "listener";

function eventCellsOf(listener: ExplainedListener): string[] {
  const { topic, name, order } = listener;
  const note = order ? ` (order ${order})` : "";
  return [String(topic), roleOf(listener), (name || "(anonymous)") + note].map(printable);
}

function cellsOf(role: string, step: ExplainedStep): string[] {
  const notes = [
    role === "advice" && step.from && `from ${step.from}`,
    step.order && `order ${step.order}`,
    step.conditional && "decided per call",
  ];
  const note = notes.filter(Boolean).join(", ");
  const pointcut = note ? `${step.pointcut} (${note})` : step.pointcut;
  return [role, step.kinds.join(", "), step.name, pointcut].map(printable);
}

/** Listeners come first, since they sit outside all advice. */
const rowsOf = (
  { advice, listeners }: Pick<ExplainedMethod, "advice" | "listeners">,
): string[][] => [
  ...listeners.map((step) => cellsOf(roleOf(step), step)),
  ...advice.map((step) => cellsOf("advice", step)),
];

/** Gives a function that puts any of these rows on a line, with the columns aligned. */
function alignerOf(rows: string[][]): (cells: string[]) => string {
  const widths = rows.reduce(
    (widest, cells) => cells.map((cell, column) => Math.max(cell.length, widest[column] ?? 0)),
    [] as number[],
  );
  return (cells) =>
    cells.map((cell, column) => cell.padEnd(widths[column]!)).filter(Boolean).join("  ").trimEnd();
}

export function busTextOf(bus: Omit<BusExplanation, "toString" | "toMermaid">): string {
  const [events, calls] = [bus.events.map(eventCellsOf), rowsOf(bus)];
  const section = (heading: string, rows: string[][], line: (cells: string[]) => string) =>
    rows.length ? [heading, ...rows.map((cells) => `  ${line(cells)}`)] : [];
  const unmatched = rowsOf({ advice: bus.unmatched, listeners: [] });
  return [
    ...section("Events", events, alignerOf(events)),
    ...section("On the bus", calls, alignerOf(calls)),
    ...section("Has matched nothing", unmatched, alignerOf(calls)),
  ].join("\n") || "Nothing is registered on this bus.";
}

export function textOf({ name, tags, methods }: Omit<Explanation, "toString">): string {
  if (!methods.length) return "The object has no methods.";
  const line = alignerOf(methods.flatMap(rowsOf));
  const lines = methods.flatMap((method) => {
    const heading = `  ${withTags(String(method.method), method.methodTags)}`;
    const rows = rowsOf(method).map((cells) => `    ${line(cells)}`);
    return rows.length ? [heading, ...rows] : `${heading}: nothing applies`;
  });
  return [withTags(name, tags), ...lines].join("\n");
}
