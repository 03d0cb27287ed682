// The tree of what led to what, and how it reads.
import { cut, formatValue, isErrorSnapshot, printable } from "../../support/snapshot/internal.ts";
import { snapshot } from "../../support/snapshot/mod.ts";

/** A call, an event, a listener's turn or a durable delivery. The root is the observed work. */
export interface Step {
  readonly label: string;
  readonly parent: Step | undefined;
  readonly children: Step[];
  /** It is shown only if it leads to something or has a note. Every call has such listeners. */
  readonly isRoutine: boolean;
  /** The durable listener, where the step is a delivery. */
  readonly deliveredTo?: string;
  /** How it ended, if not in the usual way. */
  note?: string;
}

const maxNameLength = 200;
const maxLines = 1000;
const maxIndent = 40;
const maxPathSteps = 6;

export const showName = (name: string | symbol): string =>
  printable(cut(String(name), maxNameLength));

/** On one line and masked, since test output ends up in the logs of CI. */
export function showError(error: unknown): string {
  const json = snapshot(error) ?? "undefined";
  if (isErrorSnapshot(json)) return showName(`${json.name}: ${json.message}`);
  return showName(typeof json === "string" ? json : formatValue(json));
}

export function addStep(parent: Step | undefined, label: string, isRoutine = false): Step {
  const step = { label, parent, children: [], isRoutine };
  parent?.children.push(step);
  return step;
}

export function addDelivery(parent: Step, listener: string): Step {
  const step = addStep(parent, `durable ${showName(listener)}`);
  return Object.assign(step, { deliveredTo: listener });
}

/** Workers race, so deliveries go last and by name. The tree is then the same in every run. */
const deliveriesLast = ({ deliveredTo: first = "" }: Step, { deliveredTo: second = "" }: Step) =>
  first.localeCompare(second, "en");

/** `call Users.register → event user.registered → listener welcome` */
export function pathOf(step: Step): string {
  const labels = [];
  for (; step.parent && labels.length < maxPathSteps; step = step.parent) {
    labels.unshift(step.label);
  }
  return [...step.parent ? ["…"] : [], ...labels].join(" → ") || step.label;
}

const isShown = ({ isRoutine, note, children }: Step): boolean =>
  !isRoutine || !!note || children.some(isShown);

export function treeOf(root: Step): string {
  const lines: string[] = [];

  function draw({ label, note, children }: Step, branch: string, indent: string): void {
    if (lines.length > maxLines) return;
    lines.push(branch + label + (note ? ` (${note})` : ""));
    children.filter(isShown).sort(deliveriesLast).forEach((child, index, { length }) => {
      const [corner, rail] = index === length - 1 ? ["└─ ", "   "] : ["├─ ", "│  "];
      draw(child, indent + corner, indent.length < 3 * maxIndent ? indent + rail : indent);
    });
  }

  for (const step of root.children.filter(isShown)) draw(step, "", "");
  if (lines.length > maxLines) lines[maxLines] = `… cut after ${maxLines} lines`;
  return lines.join("\n") || "No event and no call.";
}
